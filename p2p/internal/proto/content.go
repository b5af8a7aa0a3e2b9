package proto

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// MaxAsked is how many chunks or files one request may name.
const MaxAsked = 4096

const idBytes = len(chunk.ID{})

// Get asks for chunks. Each is answered in order by a frame of KindChunk,
// which is empty if the chunk is not there.
type Get struct{ IDs []chunk.ID }

// Kind implements Message.
func (*Get) Kind() Kind { return KindGet }

// Encode implements Message.
func (m *Get) Encode() []byte {
	joined := make([]byte, 0, len(m.IDs)*idBytes)
	for _, id := range m.IDs {
		joined = append(joined, id[:]...)
	}
	return wire.Message{}.Bytes(1, joined)
}

// Decode implements Message.
func (m *Get) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag != 1 {
			continue
		}
		if len(f.Bytes)%idBytes != 0 || len(m.IDs)+len(f.Bytes)/idBytes > MaxAsked {
			d.Failf("%d bytes of chunk IDs", len(f.Bytes))
			break
		}
		for id := range slices.Chunk(f.Bytes, idBytes) {
			m.IDs = append(m.IDs, chunk.ID(id))
		}
	}
	return d.Err()
}

// Have asks which of some chunks are there.
type Have struct{ Get }

// Kind implements Message.
func (*Have) Kind() Kind { return KindHave }

// Holds asks which of some files are complete and safely on disk.
type Holds struct{ Refs []chunk.Ref }

// Kind implements Message.
func (*Holds) Kind() Kind { return KindHolds }

// Encode implements Message.
func (m *Holds) Encode() []byte {
	var body wire.Message
	for _, ref := range m.Refs {
		body = body.Item(1, wire.Message{}.Bytes(1, ref.ID[:]).Uint(2, uint64(ref.Size)).Uint(3, uint64(ref.Height)))
	}
	return body
}

// Decode implements Message.
func (m *Holds) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag == 1 {
			m.Refs = append(m.Refs, decodeRef(&d, f.Bytes))
		}
		if len(m.Refs) > MaxAsked {
			d.Failf("more than %d files", MaxAsked)
		}
	}
	return d.Err()
}

func decodeRef(d *wire.Decoder, body []byte) (ref chunk.Ref) {
	for f := range d.Fields(body) {
		switch {
		case f.Tag == 1:
			Fixed(d, f, ref.ID[:])
		case f.Tag == 2 && f.Uint > chunk.MaxFileBytes, f.Tag == 3 && f.Uint > chunk.MaxHeight:
			d.Failf("a file's size or height of %d", f.Uint)
		case f.Tag == 2:
			ref.Size = int64(f.Uint)
		case f.Tag == 3:
			ref.Height = uint8(f.Uint)
		}
	}
	return ref
}

// Answers answers Have and Holds, in the order asked.
type Answers struct{ Yes []bool }

// Kind implements Message.
func (*Answers) Kind() Kind { return KindAnswers }

// Encode implements Message.
func (m *Answers) Encode() []byte {
	flags := make([]byte, len(m.Yes))
	for i, yes := range m.Yes {
		if yes {
			flags[i] = 1
		}
	}
	return wire.Message{}.Bytes(1, flags)
}

// Decode implements Message.
func (m *Answers) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag == 1 {
			for _, flag := range f.Bytes {
				m.Yes = append(m.Yes, flag != 0)
			}
		}
	}
	return d.Err()
}
