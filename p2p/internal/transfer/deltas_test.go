package transfer

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/sessiontest"
)

// learnDeltas makes a member that is not connected yet ask for deltas and serve them.
func (m *member) learnDeltas() { m.deltas = m.Store }

// putEdits stores the versions of one chunk, each as an edit of the one before.
func (m *member) putEdits(count int) (ids []chunk.ID) {
	text := fmt.Append(nil, rand.New(rand.NewPCG(1, 1)).Perm(2000))
	var id chunk.ID
	for n := range count {
		var err error
		text = fmt.Append(text, n)
		id, _, err = m.Store.PutChunkLike(text, id)
		sessiontest.Check(m.t, err)
		ids = append(ids, id)
	}
	return ids
}

func TestAnEditTravelsAsADeltaWhereBothSidesCan(t *testing.T) {
	for name, c := range map[string]struct {
		oldAsker, oldSupplier, onDemand, urgent bool
		has                                     int // of the 40 versions
		whole                                   int64
	}{
		"after its base":       {has: 39},
		"before its bases":     {has: 1},
		"to an empty device":   {whole: 1},
		"to a waiting read":    {has: 1, urgent: true, whole: 1},
		"on demand":            {has: 38, onDemand: true, whole: 1},
		"on demand, with base": {has: 39, onDemand: true},
		"to an old build":      {has: 39, oldAsker: true, whole: 1},
		"from an old build":    {has: 39, oldSupplier: true, whole: 1},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			if !c.oldAsker {
				a.learnDeltas()
			}
			if !c.oldSupplier {
				b.learnDeltas()
			}
			a.OnDemand = c.onDemand
			a.putEdits(c.has)
			last := b.putEdits(40)[39:]
			a.prefer(b)
			sessiontest.Check(t, a.Fetch(sessiontest.Context(t), last, c.urgent))
			if a.expectStored(last); b.served.Load() != c.whole {
				t.Errorf("%d chunks came whole, want %d", b.served.Load(), c.whole)
			}
		})
	}
}

// deltasFunc answers with whatever a test likes.
type deltasFunc func(chunk.ID) []byte

func (f deltasFunc) Delta(id chunk.ID) []byte { return f(id) }

func TestAUselessDeltaIsFollowedByTheWholeChunk(t *testing.T) {
	for name, answer := range map[string]func(sound []byte) []byte{
		"its own base": func(sound []byte) []byte { return sound },
		"malformed":    func(sound []byte) []byte { return sound[:40] },
	} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			a.learnDeltas()
			last := b.putEdits(2)[1:]
			b.deltas = deltasFunc(func(chunk.ID) []byte { return answer(b.Store.Delta(last[0])) })
			a.prefer(b)
			sessiontest.Check(t, a.fetch(last))
			a.expectStored(last)
		})
	}
}
