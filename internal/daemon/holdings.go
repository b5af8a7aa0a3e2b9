package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/ignore"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/internal/treecopy"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

// holdings are the parts of a device that need neither network nor mount.
type holdings struct {
	state   statedir.Dir
	store   *store.Store
	replica *replica.Replica
	library *content.Library
	rules   *ignore.Cache
}

func openHoldings(state statedir.Dir, key []byte, settings statedir.Settings, logger *slog.Logger) (*holdings, error) {
	return openHoldingsWith(store.Options{Logger: logger}, state, key, settings)
}

func openHoldingsWith(o store.Options, state statedir.Dir, key []byte, settings statedir.Settings) (*holdings, error) {
	device, err := p2p.DeviceOf(key)
	if err != nil {
		return nil, fmt.Errorf("the device key in %s is damaged: %w\n%s", state, err, keyAdvice)
	}
	s, err := store.Open(string(state), o)
	if errors.Is(err, store.ErrNeedsRepair) {
		err = fmt.Errorf("%w\nNothing has been changed. Repair it with: movefs fsck --repair --state %s", err, state)
	}
	if err != nil {
		return nil, err
	}
	library := content.NewLibrary(s, o.Logger)
	rules := ignore.NewCache(library)
	options := replica.Options{Device: device, Name: settings.Name, OnDemand: settings.OnDemand, Keep: settings.Keep, Rules: rules, Logger: o.Logger}
	if options.Damage = damageOf(s, o.ReadOnly); !o.ReadOnly {
		options.ActivityPath = state.ActivityPath()
	}
	r, err := replica.Open(s, options)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	h := &holdings{state: state, store: s, replica: r, library: library, rules: rules}
	if options.Damage == replica.Salvaged {
		err = h.forgetStaleSettings()
	}
	if err = errors.Join(err, h.restoreMembership()); err != nil {
		return nil, errors.Join(err, h.release())
	}
	return h, nil
}

const keyAdvice = "Restore it with movefs fsck --repair or from a backup, or save the files with movefs export and join again with a new --state"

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
func (h *holdings) Export(ctx context.Context, at control.Selection, target string, progress func(control.Progress)) (control.Copied, error) {
	if at.At.IsZero() {
		return h.export(ctx, h.replica, at.Path, target, progress)
	}
	past, err := h.replica.Timeline().At(folder.NearestTime(at.At))
	if err != nil {
		return control.Copied{}, aboutPast(at, err)
	}
	return h.export(ctx, pastTree{past}, at.Path, target, progress)
}

// pastTree is a past to export. Whatever is unlisted is local, and so not in it.
type pastTree struct{ folder.Past }

func (pastTree) Unlisted() ([]folder.DirEntry, error) { return nil, nil }

// export reports a failure if any file may be missing or out of date because of
// damage, even one that it cannot name.
func (h *holdings) export(ctx context.Context, tree treecopy.Replica, path, target string, progress func(control.Progress)) (control.Copied, error) {
	copied, err := treecopy.Export(ctx, tree, h.library, path, target, progress)
	if err != nil {
		return copied, about(path, err)
	}
	if err := h.store.VerifyRecords(ctx); errors.Is(err, store.ErrNeedsRepair) {
		copied.Failures = append(copied.Failures, humantext.Text(err.Error()))
	} else if err != nil {
		return copied, err
	}
	for _, loss := range h.unmendedLosses() {
		copied.Failures = append(copied.Failures, humantext.Text(loss.String()))
	}
	if h.replica.Mending().Pending() {
		copied.Failures = append(copied.Failures, errUnmended.Error())
	}
	return copied, nil
}

// unmendedLosses returns the damage because of which records may be missing.
func (h *holdings) unmendedLosses() []store.Loss {
	salvaged, _ := h.store.Salvaged()
	return slices.DeleteFunc(append(salvaged, h.store.Losses()...), func(l store.Loss) bool { return !l.Records })
}
