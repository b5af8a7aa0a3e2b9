package movetest

import (
	"fmt"
	"net"
	"strconv"
	"syscall"
	"testing"
)

// Ports for tests lie below those that the kernel hands out by itself, which
// start at 32768 on Linux and at 49152 on macOS. So no outgoing connection and
// no listener on port 0 takes one while its daemon is not running.
const firstPort, lastPort = 21000, 31000

// ReservePort returns a TCP port of 127.0.0.1 that is the test's own until it
// ends, whether or not something listens there.
func ReservePort(t testing.TB) int {
	t.Helper()
	port, release, err := TakePort()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return port
}

// TakePort is ReservePort for a program that is not a test.
//
// The reservation is a UDP socket with the same number. Every test process sees
// it, the kernel drops it if the process dies, and it leaves the TCP port free.
func TakePort() (port int, release func(), err error) {
	for port := firstPort; port <= lastPort; port++ {
		address := "127.0.0.1:" + strconv.Itoa(port)
		reservation, err := net.ListenPacket("udp4", address)
		if err != nil {
			continue
		}
		if canBind(port) {
			return port, func() { _ = reservation.Close() }, nil // nothing was written
		}
		_ = reservation.Close()
	}
	return 0, nil, fmt.Errorf("no port from %d to %d is free", firstPort, lastPort)
}

// canBind reports whether no other program listens on a TCP port. It holds off
// forks meanwhile: a child would keep the probe open until its exec, by when
// the daemon may want the port.
func canBind(port int) bool {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	probe, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return false
	}
	defer syscall.Close(probe)
	return syscall.Bind(probe, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}
