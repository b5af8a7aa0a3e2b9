package movetest

import (
	"fmt"
	"net"
	"testing"
)

func TestAPortIsReservedOnceAndCanBeListenedOn(t *testing.T) {
	var listener net.Listener
	var occupied int
	t.Run("an earlier test whose listener outlives it", func(t *testing.T) {
		occupied = ReservePort(t)
		var err error
		if listener, err = net.Listen("tcp4", fmt.Sprint("127.0.0.1:", occupied)); err != nil {
			t.Fatal(err)
		}
	})
	if t.Failed() {
		return
	}
	defer listener.Close()
	taken := map[int]bool{occupied: true}
	for range 20 {
		port := ReservePort(t)
		if taken[port] {
			t.Fatalf("port %d was given out while it was in use", port)
		}
		taken[port] = true
	}
}
