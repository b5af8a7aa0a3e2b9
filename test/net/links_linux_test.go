package net_test

import (
	"testing"
	"time"

	"github.com/movefs/movefs/test/net/internal/lab"
)

func TestThreeRegions(t *testing.T) {
	l := newLAN(t)
	us, europe, asia := l.add("us"), l.add("europe"), l.add("asia")
	l.Shape(us.host, europe.host, lab.Link{Delay: 41 * time.Millisecond})
	l.Shape(europe.host, asia.host, lab.Link{Delay: 79 * time.Millisecond})
	l.Shape(us.host, asia.host, lab.Link{Delay: 111 * time.Millisecond})
	us.start()
	europe.join(us)
	report(t, "joining over 111 ms: %v", timed(func() { asia.join(us) }))
	awaitLink(t, europe.Device, asia.Device, true)

	w := newWork(t, l.Folder)
	for range sized(2, 20) {
		for _, d := range l.Devices {
			w.on(d)
		}
	}
	report(t, "wait after crossing work: %v", w.expectConverged(l.Devices...))
	samples := sized(3, 21)
	report(t, "small file over 41, 79 and 111 ms: %v, %v, %v", latency(t, samples, us.Device, europe.Device),
		latency(t, samples, europe.Device, asia.Device), latency(t, samples, asia.Device, us.Device))
	if *full {
		report(t, "128 MiB to both others: %v", transfer(t, 128, us.Device, asia.Device))
	}
}

func TestFivePercentLoss(t *testing.T) {
	l := newLAN(t)
	a, b, c := l.add("a"), l.add("b"), l.add("c")
	l.shapeAll(lab.Link{Delay: 10 * time.Millisecond, Loss: 0.05})
	for _, m := range l.machines {
		l.enrol(m)
	}
	w := newWork(t, l.Folder)
	for range sized(1, 20) {
		for _, d := range l.Devices {
			w.on(d)
		}
	}
	report(t, "wait after crossing work: %v", w.expectConverged(l.Devices...))
	report(t, "small file to both others: %v", latency(t, sized(3, 21), a.Device, b.Device, c.Device))
	if *full {
		report(t, "8 MiB to both others: %v", transfer(t, 8, a.Device, b.Device))
	}
}

func TestSilentPartitions(t *testing.T) {
	l := newLAN(t, "a", "b", "c")
	a, b, c := l.machines[0], l.machines[1], l.machines[2]
	w := newWork(t, l.Folder)
	for round := range sized(1, 3) {
		awaitLink(t, b.Device, c.Device, true)
		l.Shape(a.host, c.host, lab.Link{Loss: 1})
		l.Shape(b.host, c.host, lab.Link{Loss: 1})
		noticed := timed(func() {
			for _, d := range l.Devices {
				w.on(d)
			}
			awaitLink(t, a.Device, c.Device, false)
			awaitLink(t, b.Device, c.Device, false)
		})
		a.Wait()
		if c.TryCLI("wait", "", "--timeout", "300ms").Code != 1 {
			t.Error("wait succeeds on a device that is cut off")
		}

		// Now c reaches only b, which carries changes both ways.
		l.Shape(b.host, c.host, lab.Link{})
		reconnected := awaitLink(t, b.Device, c.Device, true)
		w.expectConverged(b.Device, a.Device, c.Device)
		report(t, "round %d: noticed after %v, reconnected after %v", round+1, noticed, reconnected)
		if round == sized(1, 3)-1 {
			report(t, "small file through a third device: %v", latency(t, sized(1, 21), a.Device, c.Device))
		}
		l.Shape(a.host, c.host, lab.Link{})
		awaitLink(t, a.Device, c.Device, true)
	}
}

func TestAConfinedDeviceSendsNothing(t *testing.T) {
	l := newLAN(t)
	a, b := l.add("a"), l.add("b")
	l.add("bystander")
	a.Listen, b.Listen = "/ip4/127.0.0.1/tcp/4747", "/ip4/127.0.0.1/tcp/4748"
	a.host.Do(func() {
		a.Start("--peer", "/ip4/10.0.0.3/tcp/4747")
		b.Start("--join", a.CLI("invite"))
	})
	b.Stop()
	if a.TryCLI("wait", "", "--timeout", "1s").Code != 1 || l.Bytes() > 0 {
		t.Errorf("%d bytes left loopback while a looked for b", l.Bytes())
	}
}
