// Package replica is one device's copy of a folder. It serialises changes to the
// folder, keeps them in the store, and tells listeners what happened.
//
// Methods that pass straight through are documented on [engine.Folder].
package replica

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/store"
)

// Options says who runs a replica, and how.
type Options struct {
	Device   folder.DeviceID
	Name     string
	OnDemand bool
	// Keep is how long trash and old versions last on this device.
	Keep time.Duration
	// ActivityPath is the file for the log of changes. If empty, none is kept.
	ActivityPath string
	// Damage says whether the store has lost records.
	Damage Damage
	// Rules reads files of ignore rules. If it is nil, those have no effect.
	Rules  Rules
	Logger *slog.Logger
}

// Replica is safe for concurrent use.
type Replica struct {
	options  Options
	store    *store.Store
	activity *activityLog
	upkeep   *upkeep

	roomMaker atomic.Pointer[RoomMaker]

	mu      sync.Mutex // guards all below, and the store's Records
	folder  *engine.Folder
	records *store.Records
	closed  bool
	watcher func(folder.Changes)
	watched folder.Watchable
	members func() []folder.DeviceID
	early   earlyBatches
	staging staging
	mending mending

	changed, factsChanged, localChanged broadcast
	live, wanted                        chan struct{}
}

// errClosed is what calls return after Close.
var errClosed = errors.New("the folder is closed")

// Open opens the replica in s, and finishes whatever a crash interrupted.
func Open(s *store.Store, o Options) (*Replica, error) {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	r := &Replica{
		options: o, store: s, records: s.Records(), activity: newActivityLog(o.ActivityPath, o.Logger),
		live: make(chan struct{}, 1), wanted: make(chan struct{}, 1),
	}
	r.upkeep, r.staging = newUpkeep(r), staging{r: r}
	var err error
	if r.folder, err = engine.Open(r.records, r.folderConfig()); err == nil {
		err = r.do(r.resume)
	}
	if err != nil {
		r.activity.close()
		return nil, err
	}
	r.upkeep.start()
	return r, nil
}

func (r *Replica) folderConfig() folder.Config {
	c := folder.Config{Origin: newOrigin(), Device: r.options.Device, Name: r.options.Name, Now: now, BeforeLocal: r.store.RaiseFormat}
	if r.options.Rules != nil {
		c.Rules = r.options.Rules.Get
	}
	if !r.options.OnDemand {
		c.Holds = func(ref chunk.Ref) bool { return ref.Height == 0 && r.store.HasChunk(ref.ID) }
	}
	return c
}

func now() folder.Time { return folder.TimeOf(time.Now()) }

// newOrigin is random, so that no crash, backup or clone can repeat one.
func newOrigin() crdt.Origin {
	var raw [8]byte
	_, _ = rand.Read(raw[:]) // never fails
	return crdt.Origin(binary.BigEndian.Uint64(raw[:]) | 1)
}

func (r *Replica) resume() error {
	if err := r.Mending().resume(); err != nil {
		return err
	}
	if err := r.resumeReindex(); err != nil {
		return err
	}
	if err := r.staging.resume(); err != nil {
		return err
	}
	if err := r.listRuleFilesOnce(); err != nil {
		return err
	}
	return r.followFetchMode()
}

// Close ends the replica's own work. It leaves the store open.
func (r *Replica) Close() error {
	r.upkeep.stop()
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.activity.close()
	return nil
}

// do runs work under the lock, and passes on the news that it made.
func (r *Replica) do(work func() error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return errClosed
	}
	defer r.tell()
	return work()
}

// get is do for work that has a result.
func get[T any](r *Replica, work func() (T, error)) (result T, err error) {
	err = r.do(func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}

// grow is ruled for work that takes room, which a full disk refuses.
func grow[T any](r *Replica, work func() (T, error)) (result T, err error) {
	if err := r.Room(); err != nil {
		return result, err
	}
	return ruled(r, work)
}

func (r *Replica) tell() {
	news := r.folder.TakeNews()
	if r.watcher != nil && len(news.Changes.Names)+len(news.Changes.Files) > 0 {
		r.watcher(news.Changes)
	}
	r.activity.add(news.Events)
	if news.Live {
		signal(r.live)
	}
	if news.Wants {
		signal(r.wanted)
	}
	if news.Vector {
		r.changed.fire()
	}
	if news.Facts {
		r.factsChanged.fire()
	}
	if news.Local {
		r.localChanged.fire()
	}
	if news.AckDue {
		signal(r.upkeep.ackDue)
	}
	r.upkeep.busy.Store(true)
}

// Watch sets the function that hears of changes which their caller could not
// know of. It runs under the replica's lock, so it must not block or call back.
func (r *Replica) Watch(watcher func(folder.Changes)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.watcher = watcher
}

// ReportEffects has the watcher hear of the effects on whatever is watchable, or of none if that is nil.
func (r *Replica) ReportEffects(on folder.Watchable) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.watched = on
	r.folder.ReportEffects(on)
}

// Sync makes all changes so far survive a power cut.
func (r *Replica) Sync() error { return r.store.Sync() }

// Room returns an error that wraps ENOSPC if the disk is full, and no room can be made.
func (r *Replica) Room() error { return r.Space().await(0, r.store.Room) }

// Usage says how full the disk is.
func (r *Replica) Usage() store.Usage { return r.store.Usage() }
