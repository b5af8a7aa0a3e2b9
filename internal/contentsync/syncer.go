// Package contentsync decides which content a device holds. It fetches what is
// wanted, keeps pins and a bounded cache on an on-demand device, mends damage,
// gives back the room of content that nobody needs, and knows what the other
// members hold.
package contentsync

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store"
)

// ErrUnavailable is wrapped by errors about content that no reachable device has.
var ErrUnavailable = content.ErrUnavailable

// Network reaches the other devices.
type Network interface {
	content.Fetcher
	// Holders returns, for each ref, the connected full replicas that hold it. It
	// works with members of any build, and gives each only a few seconds.
	Holders(ctx context.Context, refs []chunk.Ref) [][]folder.DeviceID
	// Joined is closed when a member next connects or announces new content.
	Joined() <-chan struct{}
}

// Options configure a Syncer.
type Options struct {
	// OnDemand fetches only what is read or pinned.
	OnDemand bool
	// CacheBytes limits the content that is not pinned, with OnDemand. 0 is no limit.
	CacheBytes int64
	Logger     *slog.Logger
}

// holdings are what every part of a Syncer works on.
type holdings struct {
	replica *replica.Replica
	store   *store.Store
	library *content.Library
	network Network
	Options

	lifetime  context.Context         // ends at Close
	members   atomic.Pointer[Members] // nil before Meet
	retention *retention
	room      *roomMaker

	// sweeping is held from the choice of what to drop until it is gone, and by
	// whoever must not see content that is about to go.
	sweeping sync.Mutex
}

// Syncer is safe for concurrent use.
type Syncer struct {
	*holdings
	fetcher   *fetcher
	pins      *pins  // nil on a full replica
	cache     *cache // nil on a full replica
	collector *collector
	misses    *misses
	standings *standings
	census    *census
	slow      slowAnswers

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start begins to fetch and collect in the background, and becomes the Fetcher
// and Observer of l, and the RoomMaker of l and r.
func Start(r *replica.Replica, s *store.Store, l *content.Library, n Network, o Options) *Syncer {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	ctx, stop := context.WithCancel(context.Background())
	h := &holdings{replica: r, store: s, library: l, network: n, Options: o, lifetime: ctx}
	h.retention = openRetention(h)
	syncer := &Syncer{holdings: h, misses: newMisses(h), standings: openStandings(h), stop: stop}
	syncer.census = &census{holdings: h, standings: syncer.standings}
	syncer.slow.sound = map[chunk.Ref]time.Time{}
	var wanted wantList = r
	if o.OnDemand {
		syncer.pins = newPins(h)
		syncer.cache = newCache(h, syncer.pins)
		wanted = syncer.pins.missing
	}
	syncer.fetcher = newFetcher(h, wanted)
	syncer.collector = newCollector(h, syncer.cache)
	h.room = &roomMaker{holdings: h, cache: syncer.cache, history: &history{h, syncer.standings}, wanted: newSignal()}
	r.Space().SetMaker(h.room)
	l.SetRoomMaker(h.room)
	l.SetFetcher(n)
	l.SetObserver(observer{syncer.cache, syncer.misses, h.retention})

	loops := []func(context.Context){syncer.fetcher.run, syncer.collector.run, syncer.misses.run, h.room.run}
	if o.OnDemand {
		loops = append(loops, syncer.pins.run, syncer.cache.run)
	}
	for _, loop := range loops {
		syncer.running.Go(func() { loop(ctx) })
	}
	return syncer
}

// Close ends the background work. Close the replica and the store after it.
func (s *Syncer) Close() {
	s.stop()
	s.running.Wait()
	s.census.stop()
	if err := s.retention.save(); err != nil {
		s.Logger.Warn("cannot remember which content waits for on-demand members; its wait will start again", "error", err)
	}
}

type observer struct {
	cache     *cache
	misses    *misses
	retention *retention
}

func (o observer) Committed(ref chunk.Ref) {
	o.retention.named(ref)
	o.Used(ref)
}

func (o observer) Failed(ref chunk.Ref, err error) { o.misses.failed(ref, err) }

func (o observer) Used(ref chunk.Ref) {
	if o.cache != nil {
		o.cache.used(ref)
	}
}

// Progress is the state of a device's content.
type Progress struct {
	// Files and Bytes are left to fetch.
	Files int
	Bytes int64
	// Unavailable is how many of Files no reachable device had at the last try.
	Unavailable int
	// CachedBytes is the content held without a pin, as last counted.
	CachedBytes int64
	Pins        []string
	// Misses are recent reads that failed, oldest first.
	Misses []Miss
}

// Progress returns the current figures.
func (s *Syncer) Progress() Progress {
	p := s.fetcher.progress()
	p.Misses = s.misses.current()
	if s.OnDemand {
		p.CachedBytes, p.Pins = s.cache.bytes.Load(), s.pins.paths()
	}
	return p
}

// Wait returns once the content that is wanted now is here: everything, or on
// demand what is pinned. It tries afresh what failed before, and gives
// ErrUnavailable once only such content is left.
func (s *Syncer) Wait(ctx context.Context) error {
	if s.OnDemand {
		if err := s.pins.refresh(ctx); err != nil {
			return err
		}
	}
	return s.fetcher.wait(ctx)
}

// Fetch returns once all of ref is here.
func (s *Syncer) Fetch(ctx context.Context, ref chunk.Ref) error {
	return s.WithContent(ctx, []chunk.Ref{ref}, func(lacks []error) error { return lacks[0] })
}

// WithContent fetches what it can of refs, and keeps that from collection while use runs.
// Use learns why each is not all here, or nil.
func (s *Syncer) WithContent(ctx context.Context, refs []chunk.Ref, use func(lacks []error) error) error {
	for _, ref := range refs {
		defer s.library.Open(ref).Close()
		observer{cache: s.cache}.Used(ref)
	}
	g := gathering{holdings: s.holdings}
	lacks, err := g.gather(ctx, refs)
	if err != nil {
		return err
	}
	return use(lacks)
}

// survey returns a Survey that trusts nothing remembered.
func (h *holdings) survey() *content.Survey {
	survey := h.library.Survey()
	survey.Thorough = true
	return survey
}

// whole reports whether every chunk of ref is here.
func (h *holdings) whole(ref chunk.Ref) bool {
	survey := h.library.Survey()
	survey.Missing = func(chunk.Ref) error { return store.ErrMissing }
	_, err := survey.Lacks(ref)
	return err == nil
}

// chunksOf returns the chunks of some content that are here. A sweep that is
// running will spare them.
func (h *holdings) chunksOf(refs iter.Seq[chunk.Ref]) (keySet, error) {
	chunks, survey := keySet{}, h.survey()
	survey.Present = func(present chunk.Ref) { chunks[keyOf(present)] = struct{}{} }
	for ref := range refs {
		if _, err := survey.Lacks(ref); err != nil && !errors.Is(err, wire.ErrMalformed) {
			return nil, err
		}
	}
	return chunks, nil
}

// eachWant visits the wants of a full replica, until visit fails.
func (h *holdings) eachWant(visit func(folder.Want) error) error {
	for cursor := folder.Cursor(""); ; {
		page, err := h.replica.Wants(cursor, wantsPage)
		for i := 0; i < len(page) && err == nil; i++ {
			cursor, err = page[i].Cursor, visit(page[i])
		}
		if err != nil || len(page) < wantsPage {
			return err
		}
	}
}

func (h *holdings) wantedContent() (map[chunk.Ref]bool, error) {
	wanted := map[chunk.Ref]bool{}
	return wanted, h.eachWant(func(want folder.Want) error {
		wanted[want.Content] = true
		return nil
	})
}

// filesWith returns the files that have each of refs as a version. It reads
// every record.
func (h *holdings) filesWith(refs []chunk.Ref) (map[chunk.Ref][]folder.NodeID, error) {
	files := make(map[chunk.Ref][]folder.NodeID, len(refs))
	for _, ref := range refs {
		files[ref] = nil
	}
	return files, h.replica.Contents(func(file folder.NodeID, ref chunk.Ref) error {
		if found, asked := files[ref]; asked && (len(found) == 0 || found[len(found)-1] != file) {
			files[ref] = append(found, file)
		}
		return nil
	})
}

// signal wakes one goroutine, and never blocks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// rest waits for d, and reports whether ctx still runs.
func rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// await waits at most d for event, and reports whether it came.
func await(ctx context.Context, event <-chan struct{}, d time.Duration) bool {
	select {
	case <-event:
		return true
	case <-ctx.Done():
	case <-time.After(d):
	}
	return false
}
