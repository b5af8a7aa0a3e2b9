// Package timeline keeps a log of before-images: what each key that decides the look
// of the folder held before each change. Laid over the present keys, they give the
// folder as this device showed it at any moment. Local files are left out.
package timeline

import (
	"bytes"
	"cmp"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Log is a folder.Storage that logs the changes which pass through it, in the same
// commit. It is not safe for concurrent use.
type Log struct {
	folder.Storage
	clock clock
	// unsaved is set while storage does not have clock.since, or has unsigned vector items.
	unsaved bool
	edition Edition

	// These are about the transaction in hand.
	scope     Scope
	at        folder.Time // 0 until a commit needs it
	continues bool        // an earlier commit had the same time
	inPieces  bool        // a merge has committed a piece, and not yet its last
	staged    staging
}

// Scope says which changes of a transaction can alter what the folder shows.
type Scope int

// The scopes.
const (
	Everything Scope = iota
	StandIns         // only those to a file that shows an older version for want of content
	Files            // only those to files; all else ends as it began, however often it is written
	Nothing
)

// Edition counts what a view of the past has to keep up with.
type Edition struct {
	Commits int
	// Erasures are the times that the past itself has changed, by losing something for good.
	Erasures int
}

// Open returns the log that is kept in storage. It writes nothing before the first commit.
func Open(storage folder.Storage, now func() folder.Time) (*Log, error) {
	l := &Log{Storage: storage, clock: clock{wall: now}}
	since, err := storage.Get(record.SinceKey)
	unsigned, vectorErr := l.unsignedVectorItems()
	latest, latestErr := latestChange(storage, now())
	unfinished, piecesErr := storage.Get(record.PiecesKey)
	if err := cmp.Or(err, vectorErr, latestErr, piecesErr); err != nil {
		return nil, err
	}
	l.clock.since = timeAt(since, 0)
	l.clock.last = max(latest, l.clock.since)
	if l.unsaved = since == nil || len(unsigned) > 0; l.unsaved {
		l.clock.since = l.clock.now()
	}
	if l.inPieces = unfinished != nil; l.inPieces {
		l.at, l.continues = max(timeAt(unfinished, 0), l.clock.since), true
		l.clock.last = max(l.clock.last, l.at)
	}
	return l, nil
}

// Begin starts a transaction. All its commits count as one moment, so that no past
// shows half of it. So do those of a merge that is repeated after a crash.
func (l *Log) Begin() {
	if l.scope = Everything; !l.inPieces {
		l.at, l.continues = 0, false
	}
}

// Limit says what the transaction in hand can alter, to spare the log the rest.
func (l *Log) Limit(s Scope) { l.scope = s }

// Restart has the log reach back no further than the end of the transaction in hand.
func (l *Log) Restart() { l.clock.since, l.unsaved = l.time(), true }

// Untouched reports whether the folder has no entry, and the log tells of none.
func (l *Log) Untouched() bool {
	return first(l.Storage, record.EntryTable, "") == "" && first(l.Storage, record.ChangeTable, "") == ""
}

// Reach returns the first moment that the log can show, and the present one. All
// later changes come after that.
func (l *Log) Reach() (since, now folder.Time) { return l.clock.since, l.clock.now() }

// Edition returns the counts since Open.
func (l *Log) Edition() Edition { return l.edition }

func (l *Log) time() folder.Time {
	if l.at == 0 {
		l.at = l.clock.next()
	}
	return l.at
}

// Set implements folder.Storage.
func (l *Log) Set(key string, value []byte) {
	switch {
	case key == record.PiecesKey:
		value = []byte(timeString(l.time()))
	case key[:1] == record.VectorTable:
		value = append(value, signature)
	}
	l.note(key, value)
	l.Storage.Set(key, value)
}

// Delete implements folder.Storage.
func (l *Log) Delete(key string) {
	l.note(key, nil)
	l.Storage.Delete(key)
}

func (l *Log) note(key string, after []byte) {
	switch {
	case key == record.PiecesKey:
		l.staged.pieces = new(after != nil)
	case l.scope == Nothing || l.scope == Files && key[:1] != record.FileTable || l.at != 0 && l.at == l.clock.since:
	case key[:1] == record.PastTable && after == nil:
		l.staged.noteHistory(record.KeyID(key))
	case logged(key):
		l.staged.note(l.Storage, key, after)
	case hasImages(key):
		l.staged.local = true
	}
}

// Commit implements folder.Storage.
func (l *Log) Commit() error {
	defer l.staged.clear()
	if err := cmp.Or(l.staged.failure, l.writeImages(), l.forgetReclaimed(), l.save()); err != nil {
		l.Storage.Rollback()
		return err
	}
	if err := l.Storage.Commit(); err != nil {
		return err
	}
	if l.staged.pieces != nil {
		l.inPieces = *l.staged.pieces
	}
	l.unsaved, l.continues = false, l.at != 0
	l.edition.Commits++
	return nil
}

// Rollback implements folder.Storage.
func (l *Log) Rollback() {
	l.staged.clear()
	l.Storage.Rollback()
}

func (l *Log) writeImages() error {
	for _, c := range l.staged.worthLogging(l.Storage, l.scope, l.inPieces || l.staged.pieces != nil) {
		key := imageKey(c.key, l.time())
		if l.continues {
			if earlier, err := l.Get(key); err != nil {
				return err
			} else if earlier != nil {
				continue
			}
		}
		l.Storage.Set(key, image{value: c.before}.encode())
		l.Storage.Set(changeKey(l.at, c.key), record.Present())
	}
	return l.staged.failure
}

// signature ends each item of the vector that was written through a Log. The first
// release passes over it when reading, and leaves it out when writing. So an item
// without it shows that there have been changes of which the log knows nothing.
const signature = 'L'

func (l *Log) unsignedVectorItems() (items map[string][]byte, err error) {
	items = map[string][]byte{}
	err = l.Scan(record.VectorTable, record.VectorTable, func(key string, value []byte) bool {
		if len(value) == record.VectorItemBytes {
			items[key] = bytes.Clone(value)
		}
		return true
	})
	return items, err
}

func (l *Log) save() error {
	if !l.unsaved {
		return nil
	}
	l.Storage.Set(record.SinceKey, []byte(timeString(l.clock.since)))
	unsigned, err := l.unsignedVectorItems()
	for key, value := range unsigned {
		l.Set(key, value)
	}
	return err
}
