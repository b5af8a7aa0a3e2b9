package record

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// putID appends an ID or a stamp as a field, unless it is zero.
func putID[T folder.NodeID | folder.Stamp](m wire.Message, tag wire.Tag, id T) wire.Message {
	if folder.Stamp(id).IsZero() {
		return m
	}
	var raw [IDBytes]byte
	return m.Item(tag, AppendID(raw[:0], id))
}

func getID(d *wire.Decoder, field wire.Field) folder.NodeID {
	if len(field.Bytes) != IDBytes {
		d.Failf("an ID has %d bytes", len(field.Bytes))
	}
	return IDAt(field.Bytes, 0)
}

func getStamp(d *wire.Decoder, field wire.Field) folder.Stamp { return folder.Stamp(getID(d, field)) }

func encodeIDs[T folder.NodeID | folder.Stamp](ids []T) []byte {
	data := make([]byte, 0, IDBytes*len(ids))
	for _, id := range ids {
		data = AppendID(data, id)
	}
	return data
}

func decodeIDs[T folder.NodeID | folder.Stamp](data []byte) []T {
	ids := make([]T, len(data)/IDBytes)
	for i := range ids {
		ids[i] = T(IDAt(data, i*IDBytes))
	}
	return ids
}

func decodeKind(d *wire.Decoder, field wire.Field) folder.Kind {
	if field.Uint < uint64(folder.Regular) || field.Uint > uint64(folder.BlockDevice) {
		d.Failf("unknown kind of file %d", field.Uint)
	}
	return folder.Kind(field.Uint)
}

// EncodeContent returns the form that DecodeContent reads.
func EncodeContent(r chunk.Ref) wire.Message { return appendContent(make(wire.Message, 0, 48), r) }

func appendContent(m wire.Message, r chunk.Ref) wire.Message {
	if r.Stored() {
		m = m.Bytes(1, r.ID[:])
	}
	return m.Uint(2, uint64(r.Size)).Uint(3, uint64(r.Height))
}

// DecodeContent reads a reference to content, and its unknown fields.
func DecodeContent(d *wire.Decoder, data []byte) (chunk.Ref, wire.Unknown) {
	var r chunk.Ref
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch {
		case field.Tag == 1 && len(field.Bytes) == len(r.ID):
			r.ID = chunk.ID(field.Bytes)
		case field.Tag == 2 && field.Uint <= folder.MaxFileBytes:
			r.Size = int64(field.Uint)
		case field.Tag == 3 && field.Uint <= chunk.MaxHeight:
			r.Height = uint8(field.Uint)
		case field.Tag <= 3:
			d.Failf("content has a bad hash, size or height")
		default:
			rest.Keep(d)
		}
	}
	if r.Stored() && (r.Size == 0 || r.Height == 0 && r.Size > chunk.MaxBytes) {
		d.Failf("a chunk cannot hold %d bytes", r.Size)
	}
	return r, rest.Unknown()
}
