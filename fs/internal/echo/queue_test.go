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
	q := newQueue()
	q.add(creations(folder.NodeID{Time: 1}, 1))
	short := q.addWaiter()
	if closed(short) || q.rest() > 0 {
		t.Fatal("a short queue is not worked on and waited for")
	}
	q.add(creations(folder.NodeID{Time: 1}, shortQueue))
	if !closed(q.addWaiter()) {
		t.Error("a long queue is waited for")
	}
	if q.pop(); !closed(short) {
		t.Error("a waiter waits for later effects")
	}
}

func TestAFullQueueKeepsOneEventForEachDirectory(t *testing.T) {
	q, first, second := newQueue(), folder.NodeID{Time: 1}, folder.NodeID{Time: 2}
	q.add(creations(first, maxQueue+10))
	q.add(creations(second, 10))
	want := []item{
		{effect: folder.Effect{Verb: folder.Altered, Kind: folder.Directory, File: first}},
		{effect: folder.Effect{Verb: folder.Altered, Kind: folder.Directory, File: second}},
	}
	if got := q.items[maxQueue:]; !slices.Equal(got, want) {
		t.Errorf("beyond its bound the queue has %+v", got)
	}
}
