package net_test

import (
	"fmt"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/test/net/internal/lab"
)

// machine is a device on a host of its own.
type machine struct {
	*movetest.Device
	host *lab.Host
}

// onEveryInterface undoes the harness's confinement to loopback.
var onEveryInterface = []string{"--listen", "/ip4/0.0.0.0/udp/0/quic-v1", "--no-discovery=false"}

func newMachine(f *movetest.Folder, name string, host *lab.Host) machine {
	m := machine{f.Device(name), host}
	m.Listen = "/ip4/0.0.0.0/tcp/0"
	return m
}

func (m machine) start(flags ...string) {
	m.host.Do(func() { m.Start(append(flags, onEveryInterface...)...) })
}

func (m machine) join(inviter machine) { m.start("--join", inviter.CLI("invite")) }

// lan is a folder whose machines share one network, as 10.0.0.1 and up.
type lan struct {
	*movetest.Folder
	*lab.Network
	t        *testing.T
	machines []machine
}

// newLAN returns a folder with the named machines. The long form measures, and
// so runs by itself.
func newLAN(t *testing.T, names ...string) *lan {
	lab.Need(t)
	if !*full {
		t.Parallel()
	}
	l := &lan{Folder: movetest.New(t), Network: lab.NewNetwork(t, *seed), t: t}
	for _, name := range names {
		l.enrol(l.add(name))
	}
	return l
}

// add returns a machine that is plugged in but not started.
func (l *lan) add(name string) machine {
	m := newMachine(l.Folder, name, lab.NewHost(l.t))
	l.machines = append(l.machines, m)
	l.Attach(m.host, fmt.Sprintf("10.0.0.%d/24", len(l.machines)))
	return m
}

func (l *lan) enrol(m machine) {
	if m == l.machines[0] {
		m.start()
	} else {
		m.join(l.machines[0])
	}
}

func (l *lan) shapeAll(link lab.Link) {
	for i, a := range l.machines {
		for _, b := range l.machines[:i] {
			l.Shape(a.host, b.host, link)
		}
	}
}
