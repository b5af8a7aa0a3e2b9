package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/internal/treecopy"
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

func (h *holdings) startSyncer(network contentsync.Network, settings statedir.Settings, logger *slog.Logger) *contentsync.Syncer {
	return contentsync.Start(h.replica, h.store, h.library, network, contentsync.Options{
		OnDemand: settings.OnDemand, Logger: logger,
		CacheBytes: max(settings.CacheBytes, 1), // --cache 0 keeps nothing, but 0 here would mean no limit
	})
}

func check(ctx context.Context, s *contentsync.Syncer, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	report, err := s.Check(ctx, repair, func(done, total int64) { progress(control.Progress{Done: done, Total: total}) })
	return control.CheckReport{Problems: report.Problems, Repaired: report.Repaired}, err
}

// Export is that of control.Service.
func (h *holdings) Export(ctx context.Context, target string, progress func(control.Progress)) (control.Copied, error) {
	return treecopy.Export(ctx, h.replica, h.library, target, progress)
}
