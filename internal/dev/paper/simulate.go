package paper

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/movefs/movefs/crdt"
)

// workload is one run: every replica makes random moves at a steady rate,
// starting from a tree whose nodes are all under the root.
type workload struct {
	seed      uint64
	nodes     int
	moves     int           // by each replica
	rate      int           // moves a second, by each replica
	syncEvery time.Duration // see network
	maxDepth  int           // if set, no move is made to a parent this deep or deeper
}

// step is one input to a replica.
type step struct {
	operation
	local     bool
	endsBatch bool
}

// site is one replica, and the record of what happened to it.
type site struct {
	tree     algorithm
	clock    crdt.Clock
	random   *rand.Rand
	nextMove time.Duration
	made     int

	steps         []step
	compensations int
	strandings    int // times a node came to be in the conflict node
	stranded      map[crdt.NodeID]bool
}

type simulation struct {
	workload
	ids     []crdt.NodeID // the nodes, then the root
	network network
	sites   [Regions]site
}

// setupOrigin stamps the inserts that all replicas start with.
const setupOrigin crdt.Origin = Regions + 1

// simulate runs w until no message is left, and checks the outcome.
func simulate(w workload, newTree func() algorithm) (*simulation, error) {
	s := &simulation{workload: w, network: network{syncEvery: w.syncEvery}}
	for i := range w.nodes {
		s.ids = append(s.ids, crdt.NodeID{Time: uint64(i + 1), Origin: setupOrigin})
	}
	s.ids = append(s.ids, crdt.Root)
	for region := range Region(Regions) {
		if err := s.start(region, newTree()); err != nil {
			return nil, err
		}
	}
	if err := s.run(); err != nil {
		return nil, err
	}
	return s, s.checkConverged()
}

func (s *simulation) interval() time.Duration { return time.Second / time.Duration(s.rate) }

func (s *simulation) start(region Region, tree algorithm) error {
	random := rand.New(rand.NewPCG(s.seed, uint64(region)))
	here := &s.sites[region]
	*here = site{
		tree:     tree,
		clock:    crdt.NewLamportClock(crdt.Origin(region + 1)),
		random:   random,
		nextMove: time.Duration(random.Int64N(int64(s.interval()))),
		stranded: make(map[crdt.NodeID]bool),
	}
	for _, id := range s.ids[:s.nodes] {
		insert := operation{move: crdt.Move{Stamp: crdt.Stamp(id), Node: id, Parent: crdt.Root}}
		if err := s.receive(0, region, []message{{op: insert}}); err != nil {
			return err
		}
	}
	return nil
}

func (s *simulation) run() error {
	for {
		mover := USEast
		for region := range Region(Regions) {
			if s.sites[region].nextMove < s.sites[mover].nextMove {
				mover = region
			}
		}
		var err error
		switch from, to, arrival := s.network.next(); {
		case s.sites[mover].nextMove < arrival:
			err = s.move(mover)
		case arrival < never:
			err = s.receive(arrival, to, s.network.take(from, to))
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// move makes one move, uniform among those that this replica does not refuse.
func (s *simulation) move(region Region) error {
	here := &s.sites[region]
	var m crdt.Move
	for m.Node.IsZero() || here.tree.within(m.Parent, m.Node) || s.tooDeep(here.tree, m.Parent) {
		m.Node, m.Parent = s.ids[here.random.IntN(s.nodes)], s.ids[here.random.IntN(len(s.ids))]
	}
	m.Stamp = here.clock.Next()
	if err := here.tree.local(&m); err != nil {
		return fmt.Errorf("%v refused its own move: %w", region, err)
	}
	here.steps = append(here.steps, step{operation: operation{move: m}, local: true})
	here.track(m.Node)
	s.network.broadcast(here.nextMove, region, operation{move: m})

	here.nextMove += s.interval()
	if here.made++; here.made == s.moves {
		here.nextMove = never
	}
	return nil
}

func (s *simulation) tooDeep(tree algorithm, parent crdt.NodeID) bool {
	for range s.maxDepth {
		if parent == crdt.Root || parent == crdt.Conflict {
			return false
		}
		parent = tree.parent(parent)
	}
	return s.maxDepth > 0
}

func (s *simulation) receive(now time.Duration, region Region, batch []message) error {
	here := &s.sites[region]
	var changed []crdt.NodeID
	for i := range batch {
		op := &batch[i].op
		if err := here.tree.remote(op); err != nil {
			return fmt.Errorf("%v refused a remote move: %w", region, err)
		}
		here.steps = append(here.steps, step{operation: *op, endsBatch: i == len(batch)-1})
		if op.undo != nil {
			changed = append(changed, op.undo.Node)
		} else {
			changed = append(changed, op.move.Node)
			here.clock.Observe(op.move.Stamp)
		}
	}
	here.tree.settle(func(u crdt.Undo) {
		here.compensations++
		changed = append(changed, u.Node)
		s.network.broadcast(now, region, operation{undo: &crdt.Undo{Node: u.Node, Moves: slices.Clone(u.Moves)}})
	})
	for _, id := range changed {
		here.track(id)
	}
	return nil
}

func (s *site) track(id crdt.NodeID) {
	stranded := s.tree.parent(id) == crdt.Conflict
	if stranded && !s.stranded[id] {
		s.strandings++
	}
	s.stranded[id] = stranded
}

// checkConverged keeps a broken algorithm from producing figures.
func (s *simulation) checkConverged() error {
	first := s.sites[0].tree
	for _, id := range s.ids[:s.nodes] {
		if !first.within(id, crdt.Root) && !first.within(id, crdt.Conflict) {
			return fmt.Errorf("seed %d: node %v ended detached from the tree", s.seed, id)
		}
		for region := range Region(Regions) {
			if s.sites[region].tree.parent(id) != first.parent(id) {
				return fmt.Errorf("seed %d: %v and %v ended with different parents for %v", s.seed, USEast, region, id)
			}
		}
	}
	return nil
}
