package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/plain"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/internal/supply"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

// holdings are the parts of a device that need neither network nor mount.
type holdings struct {
	store   *store.Store
	replica *replica.Replica
	library *content.Library
}

func openHoldings(state statedir.Dir, key []byte, settings statedir.Settings, logger *slog.Logger) (*holdings, error) {
	device, err := p2p.DeviceOf(key)
	if err != nil {
		return nil, fmt.Errorf("the device key in %s is damaged: %w\n%s", state, err, keyAdvice)
	}
	s, err := store.Open(string(state), store.Options{Logger: logger})
	if err != nil {
		return nil, err
	}
	r, err := replica.Open(s, replica.Options{
		Device: device, Name: settings.Name, OnDemand: settings.OnDemand,
		Keep:         settings.Keep,
		ActivityPath: state.ActivityPath(), Logger: logger,
	})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return &holdings{store: s, replica: r, library: content.NewLibrary(s, logger)}, nil
}

const keyAdvice = "Restore device.key from a backup, or save the files with movefs export and join again with a new --state"

func (h *holdings) release() error { return errors.Join(h.replica.Close(), h.store.Close()) }

func (h *holdings) startSupply(network supply.Network, settings statedir.Settings, logger *slog.Logger) *supply.Supply {
	return supply.Start(h.replica, h.store, h.library, network, supply.Options{
		OnDemand: settings.OnDemand, CacheBytes: max(settings.CacheBytes, 1), Logger: logger,
	})
}

func check(ctx context.Context, s *supply.Supply, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	report, err := s.Check(ctx, repair, func(done, total int64) { progress(control.Progress{Done: done, Total: total}) })
	return control.CheckReport{Problems: report.Problems, Repaired: report.Repaired}, err
}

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

// Export is that of control.Service.
func (h *holdings) Export(ctx context.Context, target string, progress func(control.Progress)) (control.Copied, error) {
	return plain.Export(ctx, h.replica, h.library, target, progress)
}

// Check is that of control.Service. It can fetch nothing.
func (o *Offline) Check(ctx context.Context, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	s := o.startSupply(noNetwork{}, o.settings, slog.New(slog.DiscardHandler))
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
