package contentsync

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// RetainedSetting holds, between two runs, which chunks are waiting for receipts.
	RetainedSetting = "content/retained"
	// Beyond maxGenerations, each new one takes over the one before it.
	maxGenerations = 64
	// witnessedGrace is how long content stays for a member that cannot say which
	// files it has open, unless the room is wanted.
	witnessedGrace = 24 * time.Hour
	// maxSavedChunks keeps the setting within the size of a record.
	maxSavedChunks = 400_000
	// maxNewVersions is how many versions are remembered between two sweeps.
	maxNewVersions = 1 << 16
)

// keySet is a set of chunks.
type keySet map[key]struct{}

func (s keySet) has(k key) bool {
	_, found := s[k]
	return found
}

// generation is the chunks that one sweep found without a name.
type generation struct {
	asked  folder.Vector // they may go once every builder's receipt has seen this
	found  time.Time
	chunks keySet
	bytes  int64
}

// awaits reports whether g must stay for b.
func (g *generation) awaits(b builder) bool { return !b.seen.Covers(g.asked) }

// due reports whether g may go.
func (g *generation) due(builders []builder, roomWanted bool) bool {
	return !slices.ContainsFunc(builders, func(b builder) bool {
		return g.awaits(b) || b.witnessed && !roomWanted && time.Since(g.found) < witnessedGrace
	})
}

// release is what a sweep may drop beyond the usual.
type release struct {
	evicted    map[chunk.Ref]bool // versions that count as having no record
	chunks     keySet             // chunks that need no receipt
	roomWanted bool               // a person or a full disk asks for room
}

// retention keeps chunks that no record names, for as long as another member may
// have built on them. It goes by chunks, and so also covers versions that were
// replaced without a trace in the records.
//
// A chunk that is in no generation is kept. So whatever is forgotten, as in a
// crash, only makes the wait for receipts start again.
type retention struct {
	*holdings

	mu          sync.Mutex
	generations []*generation // oldest first; only the holder of sweeping changes them
	// newVersions are the versions that have come to be since the last sweep. Their
	// chunks may be in a generation, and must wait anew.
	newVersions refSet
	overflow    bool // newVersions is incomplete
}

// named notes content that a new version has.
func (r *retention) named(ref chunk.Ref) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.overflow = r.overflow || len(r.newVersions) >= maxNewVersions; !r.overflow && ref.Stored() {
		r.newVersions[ref] = struct{}{}
	}
}

func (r *retention) current() []*generation {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.generations
}

func (r *retention) replace(generations []*generation) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.generations = generations
}

// pardon takes the chunks of new versions out of their generations. The caller
// holds sweeping.
func (r *retention) pardon() {
	r.mu.Lock()
	newVersions, overflow, generations := r.newVersions, r.overflow, r.generations
	r.newVersions, r.overflow = refSet{}, false
	r.mu.Unlock()
	if len(generations) == 0 {
		return
	}
	chunks, err := r.chunksOf(maps.Keys(newVersions))
	if overflow || err != nil {
		r.replace(nil)
		return
	}
	for _, g := range generations {
		maps.DeleteFunc(g.chunks, func(k key, _ struct{}) bool { return chunks.has(k) })
	}
}

// mark is the marking step of a sweep. It keeps what markNamed keeps, and of the
// other chunks those that a builder may need, unless they are released.
// markNamed must also mark the content that it is given.
func (r *retention) mark(ctx context.Context, keep func(chunk.ID), released release, markNamed func(keep func(chunk.ID), needs []chunk.Ref) error) error {
	// Receipts are read before the records, which then include all that came before them.
	builders, err := r.builders()
	if err != nil {
		return err
	}
	informed := r.met() != nil && !r.replica.Merging()
	if informed && len(builders) == 0 {
		r.replace(nil)
		return markNamed(keep, nil)
	}
	var needs []chunk.Ref
	for _, b := range builders {
		needs = append(needs, b.needs...)
	}
	named := keySet{}
	if err := markNamed(func(id chunk.ID) { keep(id); named[keyOfID(id)] = struct{}{} }, needs); err != nil {
		return err
	}
	r.pardon()
	s := newSorting(r.current(), func(g *generation) bool { return informed && g.due(builders, released.roomWanted) })
	err = r.store.EachChunk(func(id chunk.ID, bytes int64) error {
		if k := keyOfID(id); !named.has(k) && !released.chunks.has(k) && s.retain(k, bytes) {
			keep(id)
		}
		return ctx.Err()
	})
	if err == nil {
		r.replace(r.admit(s.waiting(), s.fresh))
	}
	return err
}

// admit asks for the receipts that a fresh generation needs, and appends it.
func (r *retention) admit(generations []*generation, fresh *generation) []*generation {
	if len(fresh.chunks) == 0 || r.met() == nil {
		return generations
	}
	var err error
	if fresh.asked, err = r.askForReceipts(); err != nil { // the next sweep finds its chunks again
		r.Logger.Warn("cannot ask the on-demand members which content may go", "error", err)
		return generations
	}
	if last := len(generations) - 1; last+1 >= maxGenerations {
		maps.Copy(fresh.chunks, generations[last].chunks)
		fresh.bytes += generations[last].bytes
		generations = generations[:last]
	}
	return append(generations, fresh)
}

// sorting puts the chunks without a name into the generations that follow a sweep.
type sorting struct {
	next  []*generation
	place map[key]*generation // nil for a chunk that has waited long enough
	fresh *generation
}

func newSorting(old []*generation, due func(*generation) bool) *sorting {
	s := &sorting{place: map[key]*generation{}, fresh: &generation{found: time.Now(), chunks: keySet{}}}
	for _, g := range old {
		var successor *generation
		if !due(g) {
			successor = &generation{asked: g.asked, found: g.found, chunks: keySet{}}
			s.next = append(s.next, successor)
		}
		for k := range g.chunks {
			s.place[k] = successor
		}
	}
	return s
}

// retain reports whether a chunk without a name must stay.
func (s *sorting) retain(k key, bytes int64) bool {
	g, known := s.place[k]
	if !known {
		g = s.fresh
	}
	if g != nil {
		g.chunks[k], g.bytes = struct{}{}, g.bytes+bytes
	}
	return g != nil
}

func (s *sorting) waiting() []*generation {
	return slices.DeleteFunc(s.next, func(g *generation) bool { return len(g.chunks) == 0 })
}

// Hold is the space that stays taken until a member's receipt comes.
type Hold struct {
	Member
	Bytes int64
	Since time.Time
}

// Holding returns the members for which replaced content is kept, as the last
// collection found it.
func (s *Syncer) Holding() []Hold { return s.holding() }

func (h *holdings) holding() (holds []Hold) {
	generations := h.retention.current()
	if len(generations) == 0 {
		return nil
	}
	builders, _ := h.builders() // a collection reports the error
	for _, b := range builders {
		hold := Hold{Member: b.Member}
		for _, g := range slices.Backward(generations) {
			if g.awaits(b) {
				hold.Bytes, hold.Since = hold.Bytes+g.bytes, g.found
			}
		}
		if hold.Bytes > 0 {
			holds = append(holds, hold)
		}
	}
	return holds
}

// openRetention takes over the generations that save left. It deletes them from
// the disk, where they would miss the pardons of this run.
func openRetention(h *holdings) *retention {
	r := &retention{holdings: h, newVersions: refSet{}}
	var saved pb.Retained
	value, err := h.replica.Setting(RetainedSetting)
	if err != nil || value == nil || errors.Join(h.replica.SetSetting(RetainedSetting, nil), proto.Unmarshal(value, &saved)) != nil {
		return r
	}
	for _, m := range saved.GetGenerations() {
		if asked, err := folder.DecodeVector(m.GetVector()); err == nil && len(asked) > 0 && h.replica.Vector().Covers(asked) {
			g := &generation{asked: asked, found: time.Unix(m.GetFound(), 0), chunks: keySet{}, bytes: int64(m.GetBytes())}
			for _, k := range m.GetChunks() {
				g.chunks[key(k)] = struct{}{}
			}
			r.generations = append(r.generations, g)
		}
	}
	return r
}

// save stores the generations for the next run. Nothing may write afterwards.
func (r *retention) save() error {
	r.sweeping.Lock()
	defer r.sweeping.Unlock()
	r.pardon()
	var saved pb.Retained
	room := maxSavedChunks
	for _, g := range r.current() {
		m := &pb.Retained_Generation{Vector: g.asked.Encode(), Bytes: uint64(g.bytes), Found: g.found.Unix()}
		for k := range g.chunks {
			if room--; room >= 0 {
				m.Chunks = append(m.Chunks, uint64(k))
			}
		}
		saved.Generations = append(saved.Generations, m)
	}
	value, err := proto.Marshal(&saved)
	if err != nil || len(value) == 0 {
		return err
	}
	return r.replica.SetSetting(RetainedSetting, value)
}
