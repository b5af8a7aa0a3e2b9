package crdt_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/movefs/movefs/crdt"
)

// checkShape checks three of the paper's lemmas on what a reader sees. Going
// down from the fixed nodes meets no node twice (no duplicate), and meets every
// node, which it could not with one on a cycle (no cycle) or adrift (no forest).
func checkShape(t *testing.T, r *crdt.Replica, nodes []crdt.NodeID) {
	t.Helper()
	met := map[crdt.NodeID]bool{}
	for queue := []crdt.NodeID{crdt.Root, crdt.Trash, crdt.Conflict}; len(queue) > 0; queue = queue[1:] {
		for _, child := range r.Children(queue[0]) {
			if parent, _ := r.Parent(child); met[child] || parent != queue[0] {
				t.Fatalf("node %v is listed under %v but is also under %v", child, queue[0], parent)
			}
			met[child] = true
			queue = append(queue, child)
		}
	}
	for _, id := range nodes {
		if !met[id] {
			t.Fatalf("node %v is not below a fixed node", id)
		}
	}
}

// site is one replica three times over: the library's, one whose nodes are
// evicted at random moments, and the model. They must agree at every step.
type site struct {
	replica *crdt.Replica
	disk    *diskTree
	model   *model
	inbox   []crdt.Batch // of one operation each
}

// history is some sites on a network that delays, reorders and repeats.
type history struct {
	t             *testing.T
	random        *rand.Rand
	sites         []*site
	sent          crdt.Batch
	inserts       int // still to make
	compensations int
}

func newHistory(t *testing.T, random *rand.Rand) *history {
	h := &history{t: t, random: random, inserts: 2 + random.IntN(10)}
	previousParents := pick(random, []int{1, 2, 5})
	for origin := range crdt.Origin(2 + random.IntN(4)) {
		clock := crdt.NewLamportClock(origin + 1)
		if skew := random.Int64N(1000); random.IntN(2) == 0 {
			clock = crdt.NewHybridClock(origin+1, func() int64 { return skew + random.Int64N(100) })
		}
		h.sites = append(h.sites, &site{
			replica: crdt.NewReplica(clock, previousParents),
			disk:    newDiskTree(t, previousParents),
			model:   newModel(previousParents),
		})
	}
	return h
}

func (h *history) send(from *site, op crdt.Batch) {
	h.sent = join(h.sent, op)
	for _, to := range h.sites {
		if to != from {
			to.inbox = append(to.inbox, op)
		}
	}
}

func join(a, b crdt.Batch) crdt.Batch {
	return crdt.Batch{Moves: append(a.Moves, b.Moves...), Undos: append(a.Undos, b.Undos...)}
}

func (h *history) maybeEvict(s *site) {
	switch some := h.random.Uint64(); h.random.IntN(8) {
	case 0:
		s.disk.evictAll()
	case 1:
		s.disk.evict(func(id crdt.NodeID) bool { return some>>(id.Time%64)&1 == 0 })
	}
}

func (h *history) act(s *site) {
	nodes := s.model.ids()
	parent, name := pick(h.random, append(nodes, crdt.Root)), strconv.Itoa(len(h.sent.Moves))
	var m crdt.Move
	var err error
	switch {
	case len(nodes) == 0 || h.inserts > 0 && h.random.IntN(2) == 0:
		h.inserts--
		m, err = s.replica.Insert(parent, name)
	case h.random.IntN(12) == 0:
		m, err = s.replica.Delete(pick(h.random, nodes))
	default:
		node := pick(h.random, nodes)
		if m, err = s.replica.Move(node, parent, name); s.model.within(parent, node) {
			if !errors.Is(err, crdt.ErrCycle) {
				h.t.Fatalf("moving %v into its own subtree gave %v", node, err)
			}
			return
		}
	}
	if err := errors.Join(err, s.disk.MergeLocal(m)); err != nil {
		h.t.Fatal(err)
	}
	op := crdt.Batch{Moves: []crdt.Move{m}}
	s.model.merge(op)
	if place, _ := s.disk.Place(m.Node); place != m {
		h.t.Fatalf("the local move %v did not take effect", m)
	}
	h.send(s, op)
}

// deliver hands s a random part of its inbox, and leaves some of it to come again.
func (h *history) deliver(s *site) {
	var batch crdt.Batch
	for range min(pick(h.random, []int{1, 1, 3, 50}), len(s.inbox)) {
		i := h.random.IntN(len(s.inbox))
		op := s.inbox[i]
		if h.random.IntN(5) > 0 {
			s.inbox = slices.Delete(s.inbox, i, i+1)
		}
		batch = join(batch, op)
		h.mergeUnsettled(s, op)
	}
	want := s.model.settle()
	wantUndos(h.t, applyBatch(h.t, s.replica, batch), want...)
	wantUndos(h.t, s.disk.Settle(), want...)
	for _, undo := range want {
		h.compensations++
		h.send(s, crdt.Batch{Undos: []crdt.Undo{undo}})
	}
}

func (h *history) mergeUnsettled(s *site, op crdt.Batch) {
	s.model.merge(op)
	merge(h.t, s.disk.Tree, op.Moves...)
	for _, undo := range op.Undos {
		s.disk.MergeUndo(undo)
	}
	h.maybeEvict(s)
	ids := append(s.model.ids(), crdt.Root, crdt.Trash, crdt.Conflict)
	node, ancestor := pick(h.random, ids), pick(h.random, ids)
	if got := s.disk.Within(node, ancestor); got != s.model.within(node, ancestor) {
		h.t.Fatalf("Within(%v, %v) is %v before settling", node, ancestor, got)
	}
}

func (h *history) check(s *site) {
	nodes := s.model.ids()
	checkShape(h.t, s.replica, nodes)
	for _, id := range nodes {
		if parent, _ := s.replica.Parent(id); parent != s.model.parent(id) {
			h.t.Fatalf("node %v is under %v, want %v", id, parent, s.model.parent(id))
		}
	}
	if len(nodes) > 0 {
		// Only one, or no node would stay evicted.
		wantNode(h.t, s.disk.node(pick(h.random, nodes)), s.model)
	}
	h.maybeEvict(s)
}

func (h *history) drain() {
	const plenty = 10_000
	for range plenty {
		i := slices.IndexFunc(h.sites, func(s *site) bool { return len(s.inbox) > 0 })
		if i < 0 {
			return
		}
		h.deliver(h.sites[i])
		h.check(h.sites[i])
	}
	h.t.Fatal("repair does not end")
}

// checkConverged also brings in a newcomer, which must have nothing to repair.
func (h *history) checkConverged() {
	first := h.sites[0]
	newcomer := crdt.NewReplica(crdt.NewLamportClock(99), first.model.keep-1)
	wantUndos(h.t, applyBatch(h.t, newcomer, h.sent))
	for _, s := range h.sites {
		wantTree(h.t, s.replica, draw(newcomer))
		for _, id := range first.model.ids() {
			wantNode(h.t, s.disk.node(id), first.model)
		}
	}
}

func TestLemmasHoldInRandomHistories(t *testing.T) {
	var compensations uint64
	forSeeds(t, func(random *rand.Rand) {
		h := newHistory(t, random)
		deliveries := 1 + random.IntN(5)
		for range 120 {
			s := pick(random, h.sites)
			if random.IntN(8) < deliveries {
				h.deliver(s)
			} else {
				h.act(s)
			}
			h.check(s)
		}
		h.drain()
		h.checkConverged()
		compensations += uint64(h.compensations)
	})
	if *histories >= 100 && compensations < *histories {
		t.Errorf("only %d compensations: the histories are too tame", compensations)
	}
}
