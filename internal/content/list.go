package content

import (
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// Where lists end is format, like where chunks end.
const (
	minEntries = 16
	maxEntries = 256 // one more if that entry is a hole, which never ends a list
	endOdds    = 64  // between the two, one entry in this many ends its list
)

const listFormat = 1

// The fields of a list, and of each of its entries.
const (
	tagFormat wire.Tag = 1
	tagHeight wire.Tag = 2
	tagEntry  wire.Tag = 3

	tagID    wire.Tag = 1
	tagSize  wire.Tag = 2
	tagHoles wire.Tag = 3
)

// node is a hole, a chunk of a file's bytes, or a list of nodes.
type node struct {
	chunk.Ref
	holes int64 // how many of its bytes lie in holes, or unknownHoles
}

// unknownHoles stands for the holes under a file's top list, which only that
// list records.
const unknownHoles = -1

func hole(size int64) node { return node{chunk.Ref{Size: size}, size} }

func rootNode(ref chunk.Ref) node {
	switch {
	case !ref.Stored():
		return hole(ref.Size)
	case ref.Height == 0:
		return node{Ref: ref}
	}
	return node{ref, unknownHoles}
}

func (n node) isList() bool { return n.Height > 0 }

// list holds nodes of one height, in the order of their bytes. It is not empty.
type list []node

// ended reports whether the last entry ends the list.
func (l list) ended() bool {
	last := l[len(l)-1]
	return last.Stored() && len(l) >= minEntries && (last.ID[0]%endOdds == 0 || len(l) >= maxEntries)
}

// parent returns the node that names l as id.
func (l list) parent(id chunk.ID) node {
	parent := node{Ref: chunk.Ref{ID: id, Height: l[0].Height + 1}}
	for _, entry := range l {
		parent.Size += entry.Size
		parent.holes += entry.holes
	}
	return parent
}

// check compares l with what the node that names it claims.
func (l list) check(claim node) error {
	actual := l.parent(claim.ID)
	if actual.Ref != claim.Ref || (claim.holes != unknownHoles && claim.holes != actual.holes) {
		return fmt.Errorf("%w: chunk list %s does not have the height and size claimed for it", wire.ErrMalformed, claim.ID)
	}
	return nil
}

func (l list) encode() []byte {
	const entryBytes = 48
	message := make(wire.Message, 0, (len(l)+1)*entryBytes).
		Uint(tagFormat, listFormat).Uint(tagHeight, uint64(l[0].Height)+1)
	fields := make(wire.Message, 0, 2*entryBytes)
	for i := range l {
		entry := &l[i]
		if fields = fields[:0]; entry.Stored() {
			fields = fields.Bytes(tagID, entry.ID[:])
		}
		if fields = fields.Uint(tagSize, uint64(entry.Size)); entry.isList() {
			fields = fields.Uint(tagHoles, uint64(entry.holes))
		}
		message = message.Item(tagEntry, fields)
	}
	return message
}

func decodeList(data []byte) (list, error) {
	var d wire.Decoder
	var format, height uint64
	count := 0
	for field := range d.Fields(data) {
		switch field.Tag {
		case tagFormat:
			format = field.Uint
		case tagHeight:
			height = field.Uint
		case tagEntry:
			count++
		}
	}
	switch {
	case format > listFormat:
		d.Failf("chunk list of format %d, and this movefs reads up to %d: upgrade it", format, listFormat)
	case format == 0 || height == 0 || height > chunk.MaxHeight || count == 0 || count > maxEntries+1:
		d.Failf("chunk list of format %d and height %d with %d entries", format, height, count)
	}
	if d.Err() != nil {
		return nil, d.Err()
	}
	entries := make(list, 0, count)
	for field := range d.Fields(data) {
		if field.Tag == tagEntry {
			entries = append(entries, decodeEntry(&d, field.Bytes, uint8(height-1)))
		}
	}
	if d.Err() != nil {
		return nil, d.Err()
	}
	return entries, nil
}

func decodeEntry(d *wire.Decoder, message []byte, height uint8) node {
	var id chunk.ID
	var size, holes uint64
	for field := range d.Fields(message) {
		switch field.Tag {
		case tagID:
			if copy(id[:], field.Bytes); len(field.Bytes) != len(id) {
				d.Failf("chunk name of %d bytes", len(field.Bytes))
			}
		case tagSize:
			size = field.Uint
		case tagHoles:
			holes = field.Uint
		}
	}
	entry := node{chunk.Ref{ID: id, Size: int64(size), Height: height}, int64(holes)}
	switch {
	case size == 0 || size > chunk.MaxFileBytes || holes > size:
		d.Failf("list entry of %d bytes, %d of them in holes", size, holes)
	case entry.isList():
		if !entry.Stored() {
			d.Failf("hole above the lowest list")
		}
	case !entry.Stored():
		return hole(entry.Size)
	case size > chunk.MaxBytes || holes > 0:
		d.Failf("chunk of %d bytes, %d of them in holes", size, holes)
	}
	return entry
}
