package echo

import (
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/folder"
)

func creations(dir folder.NodeID, n int) folder.Changes {
	at := folder.Name{Dir: dir, Name: "f"}
	return folder.Changes{
		Names:   slices.Repeat([]folder.Name{at}, n),
		Effects: slices.Repeat([]folder.Effect{{Verb: folder.Appeared, Kind: folder.Regular, At: at}}, n),
	}
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestOnlyAShortQueueIsWaitedFor(t *testing.T) {
	q, dir := newQueue(), folder.NodeID{Time: 1}
	q.add(creations(dir, 1))
	first := q.addWaiter()
	q.add(creations(dir, 1))
	second := q.addWaiter()
	if closed(first) || q.rest() > 0 {
		t.Fatal("a short queue is not worked on and waited for")
	}
	if q.pop(); !closed(first) || closed(second) {
		t.Error("a waiter does not wait for just the effects before it")
	}
	if q.add(creations(dir, shortQueue)); !closed(second) || !closed(q.addWaiter()) {
		t.Error("a long queue is waited for")
	}
}

func TestAFullQueueKeepsOneEventForEachDirectory(t *testing.T) {
	q, first, second := newQueue(), folder.NodeID{Time: 1}, folder.NodeID{Time: 2}
	q.add(creations(first, maxQueue+10))
	q.add(creations(second, 10))
	want := []folder.Effect{
		{Verb: folder.Altered, Kind: folder.Directory, File: first},
		{Verb: folder.Altered, Kind: folder.Directory, File: second},
	}
	if got := q.effects[maxQueue:]; !slices.Equal(got, want) {
		t.Errorf("beyond its bound the queue has %+v", got)
	}
}
