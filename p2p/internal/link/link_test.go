package link

import (
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

const someID = "12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"

func TestAConfinedHostDialsOnlyLoopback(t *testing.T) {
	f := filter{confined: true}
	for addr, want := range map[string]bool{
		"/ip4/127.0.0.1/tcp/1": true, "/ip6/::1/udp/1/quic-v1": true, "/p2p/" + someID + "/p2p-circuit": true,
		"/ip4/192.0.2.1/tcp/1": false, "/dns4/example.invalid/tcp/1": false,
		"/ip4/192.0.2.1/tcp/1/p2p/" + someID + "/p2p-circuit": false,
	} {
		if got := f.InterceptAddrDial("", ma.StringCast(addr)); got != want {
			t.Errorf("%s allowed: %v", addr, got)
		}
	}
}

func TestAnAliasHidesItsDevice(t *testing.T) {
	id, err := peer.Decode(someID)
	if err != nil {
		t.Fatal(err)
	}
	ours, _ := newAliases(make([]byte, 32))
	theirs, _ := newAliases([]byte(strings.Repeat("x", 32)))
	alias := ours.hide(id)
	// An alias travels as part of an address.
	info, err := peer.AddrInfoFromString("/ip4/127.0.0.1/tcp/1/p2p/" + alias.String())
	if err != nil {
		t.Fatal(err)
	}
	if got, ok := ours.reveal(info.ID); !ok || got != id {
		t.Errorf("a member reads %s", got)
	}
	if _, ok := theirs.reveal(alias); ok || alias == ours.hide(id) || strings.Contains(string(alias), string(id)) {
		t.Error("the alias can be read or followed by others")
	}
}

func TestASlowPaceDoesNotOutlastItsReason(t *testing.T) {
	upgrade := attempt{began: time.Now()}
	if wait := upgrade.next(Target{Every: time.Second}).Sub(upgrade.began); wait > time.Second {
		t.Errorf("a lost member is dialled after %v", wait)
	}
}
