//go:build linux

package lab

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const (
	tapDevice = "/dev/net/tun"

	maxFrameBytes = 2048
	wireFrames    = 8192 // in flight one way between two hosts; more are dropped

	// Offsets in an Ethernet frame.
	macBytes, typeOffset, arpTargetOffset = 6, 12, 38
	typeARP                               = "\x08\x06"
)

// Link is the path from one host to another.
type Link struct {
	Delay time.Duration // one way
	Loss  float64       // 1 is a partition that drops silently
}

// Network is an Ethernet switch, run in this process so that it can delay and
// drop frames on any kernel.
type Network struct {
	t testing.TB

	mu     sync.Mutex
	random *rand.Rand
	ports  []*port
	sought map[netip.Addr]bool
	bytes  int64
}

type port struct {
	host  *Host
	tap   *os.File
	mac   string
	wires map[*Host]*wire // outgoing
}

type wire struct {
	Link
	frames chan frame
}

type frame struct {
	data []byte
	due  time.Time
}

// NewNetwork returns a switch whose losses follow seed.
func NewNetwork(t testing.TB, seed uint64) *Network {
	return &Network{t: t, random: rand.New(rand.NewPCG(seed, 0)), sought: map[netip.Addr]bool{}}
}

// Attach gives a host an interface on the network, and returns its name. IPv6
// is off on it, so that it is silent unless a program speaks.
func (n *Network) Attach(h *Host, prefix string) string {
	n.t.Helper()
	name := fmt.Sprint("eth", h.ports)
	h.ports++
	p := &port{host: h, wires: map[*Host]*wire{}}
	h.Do(func() { p.tap = openTap(n.t, name) })
	n.t.Cleanup(func() { _ = p.tap.Close() })
	n.mu.Lock()
	for _, other := range n.ports {
		p.wires[other.host], other.wires[h] = n.newWire(other), n.newWire(p)
	}
	n.ports = append(n.ports, p)
	n.mu.Unlock()
	go n.read(p)
	h.Sh(`off=/proc/sys/net/ipv6/conf/%[1]s/disable_ipv6; test ! -e $off || echo 1 >$off
		ip address add %[2]s dev %[1]s; ip link set %[1]s up`, name, prefix)
	return name
}

func openTap(t testing.TB, name string) *os.File {
	fd, err := unix.Open(tapDevice, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	check(t, err)
	request, err := unix.NewIfreq(name)
	check(t, err)
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	check(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	return os.NewFile(uintptr(fd), name)
}

func (n *Network) newWire(to *port) *wire {
	w := &wire{frames: make(chan frame, wireFrames)}
	done := make(chan struct{})
	n.t.Cleanup(func() { close(done) })
	go func() {
		for {
			select {
			case f := <-w.frames:
				time.Sleep(time.Until(f.due))
				_, _ = to.tap.Write(f.data) // lost, if the interface is down
			case <-done:
				return
			}
		}
	}()
	return w
}

// Shape sets the link between two hosts, both ways.
func (n *Network) Shape(a, b *Host, link Link) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, p := range n.ports {
		switch p.host {
		case a:
			p.wires[b].Link = link
		case b:
			p.wires[a].Link = link
		}
	}
}

func (n *Network) read(from *port) {
	buffer := make([]byte, maxFrameBytes)
	for {
		size, err := from.tap.Read(buffer)
		if err != nil {
			return
		}
		n.forward(from, slices.Clone(buffer[:size]))
	}
}

func (n *Network) forward(from *port, data []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.bytes += int64(len(data))
	if from.mac == "" {
		from.mac = string(data[macBytes : 2*macBytes])
	}
	if string(data[typeOffset:typeOffset+2]) == typeARP {
		n.sought[netip.AddrFrom4([4]byte(data[arpTargetOffset:]))] = true
	}
	toAll := data[0]&1 != 0
	for _, to := range n.ports {
		w := from.wires[to.host]
		if w == nil || !toAll && to.mac != string(data[:macBytes]) || n.random.Float64() < w.Loss {
			continue
		}
		select {
		case w.frames <- frame{data, time.Now().Add(w.Delay)}:
		default:
		}
	}
}

// Bytes returns the size of all frames so far.
func (n *Network) Bytes() int64 {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.bytes
}

// Sought returns every address that a host has tried to reach on this network.
func (n *Network) Sought() []netip.Addr {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Collect(maps.Keys(n.sought))
}
