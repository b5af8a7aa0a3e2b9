package view

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/movefs/movefs/internal/folder"
)

// lostWrites remembers the files with mapped pages that could be neither stored nor
// held in memory, until they are deleted. Its methods are called with table.mu held.
type lostWrites struct {
	replica Replica
	logger  *slog.Logger
	causes  map[folder.NodeID]error
}

// note records that pages of n are lost, and logs the first such loss.
func (l *lostWrites) note(n *inode, cause error) {
	if n.standing != unlinked && l.causes[n.id] == nil {
		l.causes[n.id] = cause
		l.logger.Error("writes through a mapping are lost: they cannot be saved, and too many wait in memory already",
			"file", l.replica.Path(n.id), "error", cause)
	}
}

// apply follows a change of names. A loss goes where its inode goes.
func (l *lostWrites) apply(outcome folder.Outcome) {
	for _, id := range outcome.Unlinked {
		delete(l.causes, id)
	}
	for _, heir := range outcome.Heirs {
		if cause := l.causes[heir.From]; cause != nil {
			delete(l.causes, heir.From)
			l.causes[heir.To] = cause
		}
	}
}

// report returns an error for each file that lacks some writes. It leaves out those
// that were deleted elsewhere, as nobody could delete them here to end the error.
func (l *lostWrites) report() error {
	var errs []error
	for id, cause := range l.causes {
		if a, err := l.replica.Stat(id); errors.Is(err, folder.ErrNotFound) || err == nil && nameless(a) {
			continue
		}
		errs = append(errs, fmt.Errorf("%q lacks some of what was written through a mapping: %w", l.replica.Path(id), cause))
	}
	return errors.Join(errs...)
}
