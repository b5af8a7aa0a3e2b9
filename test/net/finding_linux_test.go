package net_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/test/net/internal/lab"
)

// libp2p punches holes only between addresses that look public. These exist
// only on the test's own switch.
const relayIP, firstHomeIP, secondHomeIP = "11.0.0.1", "11.0.0.2", "11.0.0.3"

func renumber(m machine, address string) {
	m.host.Sh("ip address flush dev eth0; ip address add %s/24 dev eth0", address)
}

func TestDevicesFindEachOtherOnALAN(t *testing.T) {
	l := newLAN(t)
	a, b := l.add("a"), l.add("b")
	// With no flags for the network, as a person would start them.
	mount := func(m machine, flags ...string) {
		m.host.Do(func() { m.CLI("mount", append(flags, "--state", m.State, "--name", m.Name)...) })
	}
	mount(a)
	mount(b, "--join", a.CLI("invite"))
	w := newWork(t, l.Folder)

	// Each moves while the other cannot hear of it, so only mDNS can help.
	for i, m := range l.machines {
		m.CLI("unmount")
		renumber(m, []string{"10.0.0.11", "10.0.0.12"}[i])
	}
	mount(a)
	w.on(a.Device)
	mount(b)
	report(t, "found by mDNS, after mounting: %v", awaitLink(t, a.Device, b.Device, true))
	w.expectConverged(b.Device, a.Device)

	renumber(b, "10.0.0.22")
	report(t, "a change arrives after one running device got a new address: %v", latency(t, 1, a.Device, b.Device))
	renumber(a, "10.0.0.31")
	renumber(b, "10.0.0.32")
	report(t, "and after both did: %v", latency(t, 1, a.Device, b.Device))
}

// twoHomes has two devices behind NAT join a relay's folder, one by the other's invite.
func twoHomes(t *testing.T, nat lab.NAT) (l *lan, a, b machine) {
	l = newLAN(t)
	homes := []*lab.Home{l.NewHome(1, firstHomeIP, nat), l.NewHome(2, secondHomeIP, nat)}
	a, b = newMachine(l.Folder, "a", homes[0].Host), newMachine(l.Folder, "b", homes[1].Host)
	relay := newMachine(l.Folder, "relay", lab.NewHost(t))
	relay.host.Sh("ip route add default dev %s", l.Attach(relay.host, relayIP+"/24"))
	hosts := []*lab.Host{relay.host, homes[0].Router(), homes[1].Router()}
	for i, host := range hosts {
		l.Shape(host, hosts[(i+1)%len(hosts)], lab.Link{Delay: 10 * time.Millisecond})
	}
	relay.host.Do(func() { relay.Serve(append([]string{"--relay"}, onEveryInterface...)...) })
	a.join(relay)
	report(t, "joining through the relay: %v", timed(func() { b.join(a) }))
	t.Cleanup(func() { expectNoThirdParty(t, l) })
	return l, a, b
}

func expectNoThirdParty(t *testing.T, l *lan) {
	own := []string{relayIP, firstHomeIP, secondHomeIP, "192.168.1.2", "192.168.2.2"}
	if others := slices.DeleteFunc(l.Sought(), func(ip netip.Addr) bool { return slices.Contains(own, ip.String()) }); len(others) > 0 {
		t.Errorf("the devices tried to reach %v", others)
	}
}

func TestTwoStrictNATsSyncThroughARelay(t *testing.T) {
	l, a, b := twoHomes(t, lab.Symmetric)
	w := newWork(t, l.Folder)
	w.on(a.Device)
	w.on(b.Device)
	w.expectConverged(a.Device, b.Device)
	if seen := sees(t, a.Device, b.Device); !seen.Connected || !seen.Relayed {
		t.Errorf("a sees %+v", seen)
	}
	report(t, "small file: %v", latency(t, sized(3, 21), a.Device, b.Device))
	report(t, "%d MiB: %v", sized(1, 64), transfer(t, sized(1, 64), a.Device, b.Device))

	relay := l.Devices[2]
	relay.Pause()
	awaitLink(t, a.Device, b.Device, false)
	relay.Resume()
	report(t, "reconnected after the relay's return: %v", awaitLink(t, a.Device, b.Device, true))
}

func TestTwoOrdinaryNATsPunchAHole(t *testing.T) {
	l, a, b := twoHomes(t, lab.Cone)
	report(t, "direct after: %v", timed(func() {
		movetest.Eventually(t, "a direct connection", func() bool {
			seen := sees(t, a.Device, b.Device)
			return seen.Connected && !seen.Relayed
		})
	}))
	l.Devices[2].Stop()
	w := newWork(t, l.Folder)
	w.on(a.Device)
	w.on(b.Device)
	w.expectConverged(a.Device, b.Device)
	report(t, "small file, with the relay stopped: %v", latency(t, sized(3, 21), a.Device, b.Device))
}

func TestAMappedPortLetsOthersIn(t *testing.T) {
	l := newLAN(t)
	open, closed := l.NewHome(1, firstHomeIP, lab.Symmetric), l.NewHome(2, secondHomeIP, lab.Symmetric)
	open.MapPorts()
	a, b := newMachine(l.Folder, "a", open.Host), newMachine(l.Folder, "b", closed.Host)
	a.start()
	report(t, "port mapped after: %v", timed(func() {
		movetest.Eventually(t, "a public address", func() bool {
			return strings.Contains(strings.Join(status(t, a.Device).Listen, " "), firstHomeIP+"/tcp")
		})
	}))
	b.join(a)
	w := newWork(t, l.Folder)
	w.on(b.Device)
	w.expectConverged(a.Device, b.Device)
	expectNoThirdParty(t, l)
}
