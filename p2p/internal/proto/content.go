package proto

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

// MaxAsked is how many chunks or files one request may name.
const MaxAsked = 4096

const idBytes = len(chunk.ID{})

// Get asks for chunks. Each is answered in order by a frame of KindChunk,
// which is empty if the chunk is not there.
type Get struct {
	IDs    []chunk.ID
	Deltas bool // a chunk may come as its difference from another
}

// Kind implements Message.
func (*Get) Kind() Kind { return KindGet }

// Encode implements Message.
func (m *Get) Encode() []byte {
	joined := make([]byte, 0, len(m.IDs)*idBytes)
	for _, id := range m.IDs {
		joined = append(joined, id[:]...)
	}
	return Marshal(&pb.ChunkList{Ids: joined, Deltas: m.Deltas})
}

// Decode implements Message.
func (m *Get) Decode(body []byte) error {
	var in pb.ChunkList
	c := Unmarshal(body, &in)
	if len(in.Ids)%idBytes != 0 || len(in.Ids)/idBytes > MaxAsked {
		c.Failf("%d bytes of chunk IDs", len(in.Ids))
		return c.Err()
	}
	m.Deltas = in.Deltas
	for id := range slices.Chunk(in.Ids, idBytes) {
		m.IDs = append(m.IDs, chunk.ID(id))
	}
	return c.Err()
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
	var out pb.Holds
	for _, ref := range m.Refs {
		out.Files = append(out.Files, &pb.Content{Id: ref.ID[:], Size: uint64(ref.Size), Height: uint64(ref.Height)})
	}
	return Marshal(&out)
}

// Decode implements Message.
func (m *Holds) Decode(body []byte) error {
	var in pb.Holds
	c := Unmarshal(body, &in)
	c.AtMost("files", len(in.Files), MaxAsked)
	for _, file := range in.Files {
		m.Refs = append(m.Refs, decodeRef(c, file))
	}
	return c.Err()
}

func decodeRef(c *Checker, in *pb.Content) chunk.Ref {
	if in.Size > chunk.MaxFileBytes || in.Height > chunk.MaxHeight {
		c.Failf("a file of size %d and height %d", in.Size, in.Height)
	}
	ref := chunk.Ref{Size: int64(in.Size), Height: uint8(in.Height)}
	c.Fixed("a chunk's ID", ref.ID[:], in.Id)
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
	return Marshal(&pb.Answers{Yes: flags})
}

// Decode implements Message.
func (m *Answers) Decode(body []byte) error {
	var in pb.Answers
	c := Unmarshal(body, &in)
	for _, flag := range in.Yes {
		m.Yes = append(m.Yes, flag != 0)
	}
	return c.Err()
}
