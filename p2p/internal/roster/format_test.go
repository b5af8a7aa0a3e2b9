package roster

import (
	"encoding/hex"
	"reflect"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

// The bytes in this file are what the first release writes. A change to them
// splits a folder that has devices of both builds.

func TestGoldenRecords(t *testing.T) {
	c := newCast(t)
	for want, record := range map[string]*Record{
		"0a5a0a26002408011220627f17d893e5697a4ba2208bc80b0292e7f58d8120eb353c1b55429db9c6b1961226002408011220eae1c8793b5597c4b3f4" +
			"90e76ac31172c439690f8ee14142bb851a61f9a49f0e1880808080808080801012404e84606ba19388af3b2f15c61281f4d5fc0a649e18d8c997b6a0" +
			"125df90de02a7347ad09aba53a56ac356222e8403dcdbee2b6298ca92e88456faecd7229e009": {Device: c.id('b'), By: c.id('a'), Time: 1 << 60},
		"0a620a26002408011220627f17d893e5697a4ba2208bc80b0292e7f58d8120eb353c1b55429db9c6b1961226002408011220eae1c8793b5597c4b3f4" +
			"90e76ac31172c439690f8ee14142bb851a61f9a49f0e180220012a02c3a93203000163320300016412401cb5d3534d8dee58885d6966eb3ae37eef6a" +
			"e3176ad1278f2ad0960f3f462da1534ae792954a1dc364dda58005b2a3c46c90f4cbe8dae38a3297e6b36f8d4a04": {Device: c.id('b'), By: c.id('a'), Time: 2, Removal: true, ByName: "é", Keeps: []peer.ID{"\x00\x01c", "\x00\x01d"}},
	} {
		if err := record.sign(c.folder, c.key('a')); err != nil {
			t.Fatal(err)
		}
		if got := hex.EncodeToString(record.signed); got != want {
			t.Errorf("got\n%s, want\n%s", got, want)
		}
		if got, err := openRecord(c.folder, record.signed); err != nil || !reflect.DeepEqual(got, record) {
			t.Errorf("read back %+v, %v; want %+v", got, err, record)
		}
	}
}

func TestGoldenProfiles(t *testing.T) {
	addresses := []ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/1"), ma.StringCast("/ip4/127.0.0.1/udp/1/quic-v1")}
	for want, profile := range map[string]Profile{
		"0a00": {},
		"0a01611001180120012a08047f0000010600012a0b047f00000191020001cd03": {Name: "a", OnDemand: true, Relay: true, Joining: true, Addresses: addresses},
	} {
		if got := hex.EncodeToString(profile.encode()); got != want {
			t.Errorf("got\n%s, want\n%s", got, want)
		}
		if got, err := decodeProfile(profile.encode()); err != nil || !reflect.DeepEqual(got, profile) {
			t.Errorf("read back %+v, %v; want %+v", got, err, profile)
		}
	}
}
