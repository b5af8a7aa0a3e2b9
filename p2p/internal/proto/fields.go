package proto

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	protobuf "google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/internal/wire"
)

const (
	// MaxNameBytes is the length of the longest device name.
	MaxNameBytes = 255
	// MaxAddresses is how many addresses of one device are used.
	MaxAddresses = 32

	maxTextBytes    = 1024
	maxAddressBytes = 512

	// No message has more fields than the longest list and a few others.
	maxFields = MaxRecords + 256
)

// Marshal encodes a message of package pb, with the unknown fields that it was read with.
func Marshal(m protobuf.Message) []byte {
	body, err := protobuf.Marshal(m)
	if err != nil {
		// Only a string field can fail, for its UTF-8, and text is declared as bytes.
		panic(fmt.Sprintf("encoding %T: %v", m, err))
	}
	return body
}

// Checker checks the fields of a message that was read, and keeps the first
// error, which wraps wire.ErrMalformed.
type Checker struct{ decoder wire.Decoder }

// Unmarshal reads body into a message of package pb, and returns a Checker that
// holds the error, if any. The message does not point into body.
func Unmarshal(body []byte, m protobuf.Message) *Checker {
	c := new(Checker)
	// An empty list item takes two bytes to send and dozens to hold, so the
	// fields are counted before any is allocated.
	count := 0
	for range c.decoder.Fields(body) {
		count++
		c.AtMost("fields", count, maxFields)
	}
	if c.Err() == nil {
		if err := protobuf.Unmarshal(body, m); err != nil {
			c.Failf("%v", err)
		}
	}
	return c
}

// Err returns the first error.
func (c *Checker) Err() error { return c.decoder.Err() }

// Failf records that a field holds a value that it must not.
func (c *Checker) Failf(format string, args ...any) { c.decoder.Failf(format, args...) }

// AtMost checks the length of a list.
func (c *Checker) AtMost(what string, count, limit int) {
	if count > limit {
		c.Failf("more than %d %s", limit, what)
	}
}

// Fixed copies a field that must be exactly as long as into, unless it is left out.
func (c *Checker) Fixed(what string, into, field []byte) {
	if len(field) != 0 && len(field) != len(into) {
		c.Failf("%s has %d bytes, not %d", what, len(field), len(into))
	}
	copy(into, field)
}

// Device reads a field that must hold a device's ID.
func (c *Checker) Device(what string, field []byte) peer.ID {
	id, err := peer.IDFromBytes(field)
	if err != nil {
		c.Failf("%s is not a device ID", what)
	}
	return id
}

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

// DecodeName reads a field that holds a device's name.
func DecodeName(field []byte) string { return Printable(string(field), MaxNameBytes) }

func decodeText(field []byte) string { return Printable(string(field), maxTextBytes) }

func encodeText(text string) []byte { return []byte(Printable(text, maxTextBytes)) }

// EncodeAddresses returns addresses as a list field holds them.
func EncodeAddresses(addrs []ma.Multiaddr) (field [][]byte) {
	for _, addr := range addrs {
		field = append(field, addr.Bytes())
	}
	return field
}

// DecodeAddresses reads a list of addresses. It leaves out those that this
// build cannot read, and those over a limit.
func DecodeAddresses(field [][]byte) (addrs []ma.Multiaddr) {
	for _, item := range field {
		if len(addrs) == MaxAddresses || len(item) > maxAddressBytes {
			continue
		}
		if addr, err := ma.NewMultiaddrBytes(item); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}
