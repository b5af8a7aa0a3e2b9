package daemon

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
)

// Offline is a stopped device, opened with no network and no mount.
type Offline struct {
	*holdings
	claim    *statedir.Claim
	settings statedir.Settings
}

// OpenOffline opens an existing state directory.
func OpenOffline(state statedir.Dir) (*Offline, error) {
	if !state.Exists() {
		return nil, fmt.Errorf("%s is not a movefs state directory", state)
	}
	claim, err := take(state)
	if err != nil {
		return nil, err
	}
	// Damage to the daemon's own files must not stand between a person and the data.
	settings, _ := state.Settings()
	key, _ := state.Key()
	if _, err := p2p.DeviceOf(key); err != nil {
		key = p2p.NewKey()
	}
	if settings.Name == "" {
		settings.Name = defaultName()
	}
	h, err := openHoldings(state, key, settings, slog.New(slog.DiscardHandler))
	if err != nil {
		claim.Release()
		return nil, err
	}
	return &Offline{holdings: h, claim: claim, settings: settings}, nil
}

// Check is that of control.Service. It can fetch nothing.
func (o *Offline) Check(ctx context.Context, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	s := o.startSyncer(noNetwork{}, o.settings, slog.New(slog.DiscardHandler))
	defer s.Close()
	return check(ctx, s, repair, progress)
}

// Close releases the state directory.
func (o *Offline) Close() error {
	defer o.claim.Release()
	return o.release()
}

type noNetwork struct{}

func (noNetwork) Fetch(context.Context, []chunk.ID, bool) error { return content.ErrUnavailable }
func (noNetwork) Joined() <-chan struct{}                       { return nil }

func (noNetwork) Holders(_ context.Context, refs []chunk.Ref) [][]folder.DeviceID {
	return make([][]folder.DeviceID, len(refs))
}
