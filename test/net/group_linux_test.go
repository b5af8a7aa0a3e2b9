package net_test

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/test/net/internal/lab"
)

func TestAGrowingGroupWithChurn(t *testing.T) {
	l := newLAN(t, "m1")
	for size := 2; size <= sized(4, 20); size++ {
		l.add(fmt.Sprint("m", size)).join(l.machines[size/2-1])
		if *full && slices.Contains([]int{2, 5, 10, 20}, size) {
			measureGroup(t, l)
		}
	}
	w, rounds := newWork(t, l.Folder), sized(4, 60)
	returns := map[machine]func(){}
	for range rounds {
		m := l.machines[w.random.IntN(len(l.machines))]
		if back := returns[m]; back != nil {
			back()
			delete(returns, m)
		} else {
			w.on(m.Device)
			returns[m] = l.leave(m, w.random.IntN(4))
		}
		if running := l.Running(); len(running) > 0 {
			w.on(running[w.random.IntN(len(running))])
		}
	}
	for _, m := range l.machines {
		if back := returns[m]; back != nil {
			back()
		}
	}
	report(t, "%d devices, %d departures and returns: converged %v after the last", len(l.machines), rounds, w.expectConverged(l.Devices...))
}

// leave takes a machine away in one of four ways, and returns how to bring it back.
func (l *lan) leave(m machine, way int) (back func()) {
	cut := func(link lab.Link) {
		for _, other := range l.machines {
			if other != m {
				l.Shape(m.host, other.host, link)
			}
		}
	}
	switch way {
	case 0:
		m.Stop()
	case 1:
		m.Kill()
	case 2:
		m.Pause()
		return m.Resume
	default:
		cut(lab.Link{Loss: 1})
		return func() { cut(lab.Link{}) }
	}
	return func() { m.start() }
}

// measureGroup reports what one change costs when every device is connected.
func measureGroup(t *testing.T, l *lan) {
	const changes, spacing = 10, 500 * time.Millisecond // too far apart to share a message
	author, size := l.Devices[0], len(l.Devices)
	for _, d := range l.Devices {
		movetest.Eventually(t, d.Name+" to be connected to all", func() bool {
			peers := status(t, d).Peers
			return len(peers) == size-1 && !slices.ContainsFunc(peers, func(p control.Device) bool { return !p.Connected })
		})
	}
	arrival := latency(t, 21, author, l.Devices[1:]...)
	author.Sh("mkdir 0")
	author.Wait()
	cost := func(change func(i int)) (byAuthor, byAll int64) {
		count := func(sign int64) {
			byAuthor += sign * status(t, author).BytesSent
			for _, d := range l.Devices {
				byAll += sign * status(t, d).BytesSent
			}
		}
		count(-1)
		for i := range changes {
			change(i)
			<-time.After(spacing)
		}
		count(1)
		return byAuthor, byAll
	}
	idleAuthor, idleAll := cost(func(int) {})
	byAuthor, byAll := cost(func(i int) {
		if err := os.Rename(author.Path(fmt.Sprint(i)), author.Path(fmt.Sprint(i+1))); err != nil {
			t.Fatal(err)
		}
	})
	report(t, "%d devices: a small file reaches all in %v; a move costs its author %d B and the group %d B; idle, the group sends %.0f B/s",
		size, arrival, (byAuthor-idleAuthor)/changes, (byAll-idleAll)/changes, float64(idleAll)/(changes*spacing).Seconds())
	author.Sh(fmt.Sprintf("rm -r ping-* %d", changes))
}
