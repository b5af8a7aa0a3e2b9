// Package proto is the wire format: frames, the messages in them, and the
// limits on both. The .proto files in pb define the messages' fields. The types
// here hold those fields once they are checked. docs/protocol.md says how the
// messages are used.
package proto

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// The stream protocols. The first three are open to anyone, and carry no
// version in their names so that a mismatch can be explained.
const (
	SessionProtocol  protocol.ID = "/movefs/session"
	JoinProtocol     protocol.ID = "/movefs/join"
	PassProtocol     protocol.ID = "/movefs/pass"
	ChangesProtocol  protocol.ID = "/movefs/changes/1"
	ExchangeProtocol protocol.ID = "/movefs/settle/1"
	ChunksProtocol   protocol.ID = "/movefs/chunks/1"
	CompareProtocol  protocol.ID = "/movefs/compare/1"
)

// Kind says what a frame holds. A released number is never reused.
type Kind byte

// The kinds of frame.
const (
	KindRefusal Kind = iota + 1
	KindGreeting
	KindCredentials
	KindJoin
	KindWelcome
	KindPass
	KindHello
	KindUpdate
	KindPull
	KindPart
	KindExchange
	KindExchanged
	KindGet
	KindChunk
	KindHave
	KindHolds
	KindAnswers
	KindSummary
)

const (
	// MaxPartBytes is the size of the largest part of a catch-up, unpacked.
	MaxPartBytes = 4 << 20
	// MaxLiveBytes is the size of the largest live batch, unpacked.
	MaxLiveBytes = 512 << 10

	maxSmallBytes = 4 << 10
	headerBytes   = 5
	flushBytes    = 60 << 10
)

func (k Kind) maxBytes() int {
	switch k {
	case KindCredentials, KindWelcome, KindUpdate:
		return 4 << 20
	case KindPart:
		return MaxPartBytes + 1
	case KindChunk:
		return chunk.MaxBytes + 1
	case KindGet, KindHave, KindHolds:
		return 256 << 10
	case KindAnswers:
		return 8 << 10
	default:
		return maxSmallBytes
	}
}

// Message is the body of a frame.
type Message interface {
	Kind() Kind
	Encode() []byte
	// Decode fills the message from body, and may keep pointing into it.
	Decode(body []byte) error
}

// Framer reads and writes frames on a stream. One goroutine may read while
// another writes.
type Framer struct {
	in     *bufio.Reader
	reused []byte

	out     io.Writer
	pending []byte
}

// NewFramer returns a Framer that takes over stream.
func NewFramer(stream io.ReadWriter) *Framer {
	return &Framer{in: bufio.NewReader(stream), out: stream}
}

// Send writes one message at once.
func (f *Framer) Send(m Message) error {
	if err := f.Put(m.Kind(), m.Encode()); err != nil {
		return err
	}
	return f.Flush()
}

// Put queues a frame, and writes once enough is queued.
func (f *Framer) Put(kind Kind, body []byte) error {
	if len(body) > kind.maxBytes() {
		return fmt.Errorf("a frame of kind %d cannot hold %d bytes", kind, len(body))
	}
	f.pending = binary.BigEndian.AppendUint32(f.pending, uint32(len(body)))
	f.pending = append(append(f.pending, byte(kind)), body...)
	if len(f.pending) < flushBytes {
		return nil
	}
	return f.Flush()
}

// Flush writes the queued frames.
func (f *Framer) Flush() error {
	if len(f.pending) == 0 {
		return nil
	}
	_, err := f.out.Write(f.pending)
	f.pending = f.pending[:0]
	return err
}

// Receive reads the next frame into m. A refusal is returned as a *Refusal.
func (f *Framer) Receive(m Message) error {
	_, body, err := f.Next(m.Kind())
	if err != nil {
		return err
	}
	return m.Decode(slices.Clone(body))
}

// Next reads a frame of one of the wanted kinds. Its body is valid until the
// next read. A refusal is returned as a *Refusal.
func (f *Framer) Next(wanted ...Kind) (Kind, []byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(f.in, header[:]); err != nil {
		return 0, nil, err
	}
	size, kind := binary.BigEndian.Uint32(header[:]), Kind(header[4])
	if kind != KindRefusal && !slices.Contains(wanted, kind) {
		return 0, nil, fmt.Errorf("%w: unexpected frame of kind %d", wire.ErrMalformed, kind)
	}
	if int64(size) > int64(kind.maxBytes()) {
		return 0, nil, fmt.Errorf("%w: %d bytes in a frame of kind %d", wire.ErrMalformed, size, kind)
	}
	f.reused = slices.Grow(f.reused[:0], int(size))[:size]
	if _, err := io.ReadFull(f.in, f.reused); err != nil {
		return 0, nil, err
	}
	if kind != KindRefusal {
		return kind, f.reused, nil
	}
	refusal := new(Refusal)
	if err := refusal.Decode(f.reused); err != nil {
		return 0, nil, err
	}
	return 0, nil, refusal
}
