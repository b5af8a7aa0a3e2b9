package proto

import (
	"strings"
	"unicode"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/internal/wire"
)

const (
	// MaxNameBytes is the length of the longest device name.
	MaxNameBytes = 255
	// MaxAddresses is how many addresses of one device are passed on.
	MaxAddresses = 32

	maxTextBytes    = 1024
	maxAddressBytes = 512
)

// Printable makes text from a peer safe to show, and at most limit bytes long.
func Printable(text string, limit int) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return '?'
	}, text)
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// Fixed copies a field that must be exactly as long as into.
func Fixed(d *wire.Decoder, f wire.Field, into []byte) {
	if len(f.Bytes) != len(into) {
		d.Failf("field %d has %d bytes, not %d", f.Tag, len(f.Bytes), len(into))
	}
	copy(into, f.Bytes)
}

// Device reads a field that holds a peer ID.
func Device(d *wire.Decoder, f wire.Field) peer.ID {
	id, err := peer.IDFromBytes(f.Bytes)
	if err != nil {
		d.Failf("field %d is not a device ID", f.Tag)
	}
	return id
}

// AppendAddress adds the address in a field to addrs. One that this build
// cannot read, or that is over a limit, is left out.
func AppendAddress(addrs []ma.Multiaddr, f wire.Field) []ma.Multiaddr {
	if len(addrs) >= MaxAddresses || len(f.Bytes) > maxAddressBytes {
		return addrs
	}
	addr, err := ma.NewMultiaddrBytes(f.Bytes)
	if err != nil {
		return addrs
	}
	return append(addrs, addr)
}

func items(m wire.Message, tag wire.Tag, list [][]byte) wire.Message {
	for _, item := range list {
		m = m.Item(tag, item)
	}
	return m
}
