package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

// Offline is a stopped device, with no network and no mount. Only a repair
// changes its state directory, so all else works on a read-only or full disk.
type Offline struct {
	state  statedir.Dir
	claim  *statedir.Claim
	logger *slog.Logger
}

// OpenOffline locks an existing state directory.
func OpenOffline(state statedir.Dir) (*Offline, error) {
	if !state.Exists() {
		return nil, fmt.Errorf("%s is not a movefs state directory", state)
	}
	claim, err := statedir.Borrow(state)
	if errors.Is(err, statedir.ErrInUse) {
		claim, err = take(state) // which says who has it
	}
	if err != nil {
		return nil, err
	}
	return &Offline{state: state, claim: claim, logger: slog.New(slog.DiscardHandler)}, nil
}

// open lets no damage to the daemon's own files stand between a person and the data.
func (o *Offline) open(readOnly bool) (*holdings, statedir.Settings, error) {
	settings, _ := o.state.Settings()
	key, _ := o.state.Key()
	if _, err := p2p.DeviceOf(key); err != nil {
		key = p2p.NewKey()
	}
	if settings.Name == "" {
		settings.Name = defaultName()
	}
	h, err := openHoldingsWith(store.Options{Logger: o.logger, ReadOnly: readOnly}, o.state, key, settings)
	return h, settings, err
}

// Check is that of control.Service. It can fetch nothing.
func (o *Offline) Check(ctx context.Context, repair bool, progress func(control.Progress)) (files control.CheckReport, err error) {
	if files, err = checkOwnFiles(o.state, repair); err != nil {
		return files, err
	}
	if repair {
		salvaged, err := store.Salvage(string(o.state), store.Options{Logger: o.logger})
		if files.Repaired = append(files.Repaired, describeSalvage(salvaged)...); err != nil {
			return files, err
		}
	}
	h, settings, err := o.open(!repair)
	if err != nil {
		return files, err
	}
	defer func() { err = errors.Join(err, h.release()) }()
	if losses := h.store.Losses(); len(losses) > 0 {
		files.Problems = append(files.Problems, describeLosses(losses)...)
		return files, nil
	}
	s := h.startSyncer(noNetwork{}, settings, o.logger)
	defer s.Close()
	var mended control.CheckReport
	if repair {
		if mended, err = h.finishRepairOffline(ctx, s); err != nil {
			return files, err
		}
	}
	records, err := check(ctx, s, repair, progress)
	return h.joinReports(files, mended, records), err
}

func (h *holdings) finishRepairOffline(ctx context.Context, s *contentsync.Syncer) (control.CheckReport, error) {
	hadMembers, err := h.hadMembers()
	if err == nil && !hadMembers {
		err = h.replica.Mending().StandAlone()
	}
	if err != nil {
		return control.CheckReport{}, err
	}
	return h.finishRepair(ctx, s, !hadMembers)
}

// Export is that of control.Service. From a damaged store it writes what is left.
func (o *Offline) Export(ctx context.Context, at control.Selection, target string, progress func(control.Progress)) (copied control.Copied, err error) {
	h, _, err := o.open(true)
	if err != nil {
		return copied, err
	}
	defer func() { err = errors.Join(err, h.release()) }()
	if len(h.unmendedLosses()) == 0 || !at.At.IsZero() {
		return h.Export(ctx, at, target, progress)
	}
	tree, err := remainsOf(h.replica)
	if err != nil {
		return copied, err
	}
	return h.export(ctx, tree, at.Path, target, progress)
}

// Close releases the state directory.
func (o *Offline) Close() error {
	o.claim.Release()
	return nil
}

type noNetwork struct{}

func (noNetwork) Fetch(context.Context, []chunk.ID, bool) error { return content.ErrUnavailable }
func (noNetwork) Joined() <-chan struct{}                       { return nil }

func (noNetwork) Holders(_ context.Context, refs []chunk.Ref) [][]folder.DeviceID {
	return make([][]folder.DeviceID, len(refs))
}
