package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
	"github.com/movefs/movefs/p2p/internal/sessiontest"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

// member is an Exchange over a real store. Its hooks are set before it connects.
type member struct {
	*sessiontest.Device
	*Exchange
	t *testing.T

	served   atomic.Int64
	onServe  func(id chunk.ID, packed []byte) // may block, or change packed
	putError error
}

func newMember(t *testing.T, name string) *member {
	m := &member{Device: sessiontest.New(t, name), t: t, onServe: func(chunk.ID, []byte) {}}
	m.Exchange = New(m.Table, m, m.holdsRefs, m.Logger)
	return m
}

func (m *member) HasChunk(id chunk.ID) bool { return m.Store.HasChunk(id) }

func (m *member) Packed(id chunk.ID, buffer []byte) ([]byte, error) {
	packed, err := m.Store.Packed(id, buffer)
	if err == nil {
		m.served.Add(1)
		m.onServe(id, packed)
	}
	return packed, err
}

func (m *member) PutPacked(id chunk.ID, packed []byte) error {
	if m.putError != nil {
		return m.putError
	}
	return m.Store.PutPacked(id, packed)
}

func (m *member) holdsRefs(refs []chunk.Ref) (held []bool) {
	for _, ref := range refs {
		held = append(held, m.HasChunk(ref.ID))
	}
	return held
}

// put stores the chunks with the numbers from first up to end, which are the same on every member.
func (m *member) put(first, end int) (ids []chunk.ID) {
	for i := first; i < end; i++ {
		id, err := m.Store.PutChunk(fmt.Append(nil, "chunk ", i))
		sessiontest.Check(m.t, err)
		ids = append(ids, id)
	}
	return ids
}

// prefer connects to another member, and makes it the first that is asked.
func (m *member) prefer(other *member) *session.Session {
	s := m.Connect(other.Device)
	s.MarkUseful()
	return s
}

func (m *member) fetch(ids []chunk.ID) error { return m.Fetch(sessiontest.Context(m.t), ids, false) }

func (m *member) fetchInBackground(ctx context.Context, ids []chunk.ID) <-chan error {
	done := make(chan error, 1)
	go func() { done <- m.Fetch(ctx, ids, false) }()
	return done
}

func (m *member) expectStored(ids []chunk.ID) {
	m.t.Helper()
	for _, id := range ids {
		if data, err := m.Store.Chunk(id); err != nil || chunk.Sum(data) != id {
			m.t.Fatalf("chunk %s is %q, %v", id, data, err)
		}
	}
}

// pair returns a member with nothing, and one that it is not connected to yet.
func pair(t *testing.T) (asker, supplier *member) {
	t.Parallel()
	return newMember(t, "asker"), newMember(t, "supplier")
}

func TestOnlyMissingChunksTravelAndEachOnce(t *testing.T) {
	a, b := pair(t)
	ids := b.put(0, proto.MaxAsked+10) // more than one request may name
	a.put(0, 5)
	a.prefer(b)
	sessiontest.Check(t, a.fetch(slices.Concat(ids[:20], ids)))
	a.expectStored(ids)
	if got, want := int(b.served.Load()), len(ids)-5; got != want {
		t.Errorf("%d chunks were sent, want %d", got, want)
	}
}

func TestChunksComeFromWhoeverHasThem(t *testing.T) {
	a, b := pair(t)
	c, nowhere := newMember(t, "c"), chunk.Sum([]byte("nowhere"))
	ids := slices.Concat(b.put(0, 6), c.put(6, 12))
	if err := a.fetch(ids); !errors.Is(err, ErrUnavailable) {
		t.Errorf("with nobody connected: %v", err)
	}
	a.Connect(c.Device)
	a.prefer(b)
	if err := a.fetch(append([]chunk.ID{nowhere}, ids...)); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a chunk that nobody has: %v", err)
	}
	a.expectStored(ids)
}

func TestADamagedChunkIsNeverStored(t *testing.T) {
	a, b := pair(t)
	b.onServe = func(_ chunk.ID, packed []byte) { packed[len(packed)-1] ^= 1 }
	ids := b.put(0, 1)
	a.prefer(b)
	if err := a.fetch(ids); !errors.Is(err, ErrUnavailable) || a.HasChunk(ids[0]) {
		t.Fatalf("got %v, want it unavailable and not stored", err)
	}
	sound := newMember(t, "sound")
	sound.put(0, 1)
	a.Connect(sound.Device)
	sessiontest.Check(t, a.fetch(ids))
	a.expectStored(ids)
}

func TestAFullDiskEndsTheFetchAndIsNotBlamedOnTheSupplier(t *testing.T) {
	a, b := pair(t)
	a.putError = fmt.Errorf("no room: %w", syscall.ENOSPC)
	s := a.prefer(b)
	if err := a.fetch(b.put(0, 100)); !errors.Is(err, syscall.ENOSPC) || errors.Is(err, ErrUnavailable) || s.Ended() {
		t.Errorf("got %v, and the session has ended: %v", err, s.Ended())
	}
}

func TestAStalledSupplierIsOvertakenAndThenAskedLast(t *testing.T) {
	a, stalled := pair(t)
	stall, quick := sessiontest.NewStall(t), newMember(t, "quick")
	stalled.onServe = func(chunk.ID, []byte) { stall.Enter() }
	ids := stalled.put(0, 3)
	quick.put(0, 3)
	a.Connect(quick.Device)
	s := a.prefer(stalled)
	sessiontest.Check(t, a.fetch(ids[:2]))
	a.expectStored(ids[:2])

	s.MarkUseful()
	next := newFetch(a.Exchange, ids, false, nil)
	if next.enlist(); next.suppliers[0].session == s {
		t.Error("the next fetch asks the stalled supplier first")
	}
}

func TestAnUrgentFetchPassesRequestsThatFillEveryBulkStream(t *testing.T) {
	a, b := pair(t)
	stall, ids := sessiontest.NewStall(t), b.put(0, 200)
	b.onServe = func(id chunk.ID, _ []byte) {
		if id != ids[0] {
			stall.Enter()
		}
	}
	a.prefer(b)
	bulk := a.fetchInBackground(sessiontest.Context(t), ids[1:])
	movetest.Eventually(t, "every bulk stream to stall", func() bool { return b.served.Load() >= bulkLanes })
	sessiontest.Check(t, a.Fetch(sessiontest.Context(t), ids[:1], true))
	if got := b.served.Load(); got != bulkLanes+1 {
		t.Errorf("%d requests were being served, want %d", got, bulkLanes+1)
	}
	stall.Release()
	sessiontest.Check(t, <-bulk)
	a.expectStored(ids)
}

func TestAFetchEndsWithItsContextOrItsConnection(t *testing.T) {
	for name, want := range map[string]error{"context": context.Canceled, "connection": ErrUnavailable} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			stall := sessiontest.NewStall(t)
			b.onServe = func(chunk.ID, []byte) { stall.Enter() }
			ctx, cancel := context.WithCancel(sessiontest.Context(t))
			defer cancel()
			interrupt := map[string]func(){"context": cancel, "connection": a.prefer(b).End}[name]
			ids := b.put(0, 2)
			done := a.fetchInBackground(ctx, ids[:1])
			stall.AwaitEntry()
			interrupt()
			if err := <-done; !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
			// The answer that was cut off must not be taken for that of the next request.
			if stall.Release(); name == "connection" {
				movetest.Eventually(t, "both ends to hang up", func() bool { return len(b.Table.All()) == 0 })
				a.prefer(b)
			}
			sessiontest.Check(t, a.fetch(ids[1:]))
			a.expectStored(ids[1:])
		})
	}
}

func TestHoldsAnswersInOrderAcrossRequests(t *testing.T) {
	a, b := pair(t)
	refs, want := make([]chunk.Ref, proto.MaxAsked+3), make([]bool, proto.MaxAsked+3)
	for _, i := range []int{1, proto.MaxAsked + 1} {
		refs[i].ID, want[i] = b.put(i, i+1)[0], true
	}
	if got := a.Holds(sessiontest.Context(t), a.prefer(b), refs); !slices.Equal(got, want) {
		t.Errorf("%d answers, the first yes at %d", len(got), slices.Index(got, true))
	}
}

func TestAMiscountedAnswerVouchesForNothing(t *testing.T) {
	t.Parallel()
	a, b := newMember(t, "asker"), sessiontest.New(t, "supplier")
	New(b.Table, b.Store, func([]chunk.Ref) []bool { return []bool{true} }, b.Logger)
	if got := a.Holds(sessiontest.Context(t), a.Connect(b), make([]chunk.Ref, 2)); !slices.Equal(got, []bool{false, false}) {
		t.Errorf("got %v", got)
	}
}

func TestABadRequestEndsItsStreamAndNotTheSession(t *testing.T) {
	a, b := pair(t)
	s, ids := a.prefer(b), b.put(0, 1)
	for _, request := range []proto.Message{&proto.Get{IDs: make([]chunk.ID, proto.MaxAsked+1)}, &proto.Pull{}} {
		if answers, err := a.source(s).ask(sessiontest.Context(t), request, 0); err == nil {
			t.Errorf("%T was answered with %v", request, answers)
		}
	}
	sessiontest.Check(t, a.fetch(ids))
}

func TestBatchesGrowOnAQuickLinkAndShrinkOnASlowOne(t *testing.T) {
	s := &source{batch: firstBatch}
	for range 10 {
		s.adapt(s.batchSize(), quickBatch/2)
	}
	grown := s.batchSize()
	s.adapt(1, quickBatch/2) // a short list says nothing against the link
	kept := s.batchSize()
	for range 10 {
		s.adapt(s.batchSize(), 2*slowBatch)
	}
	if grown != maxBatch || kept != maxBatch || s.batchSize() != minBatch {
		t.Errorf("batches of %d, %d and %d chunks", grown, kept, s.batchSize())
	}
}
