package folder

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/wire"
)

// entryState is the replicated part of an entry, as decoded.
type entryState struct {
	file    NodeID
	kind    Kind
	moves   []crdt.Move
	marks   []Stamp
	details []detail
}

func (e *entry) encodeShared() wire.Message {
	m := make(wire.Message, 0, 96*len(e.details)).Uint(1, uint64(e.kind))
	if e.file != e.id {
		m = putID(m, 2, e.file)
	}
	var scratch [128]byte
	for _, move := range e.node.Moves() {
		m = m.Item(3, encodeMove(scratch[:0], move, e.detail(move.Stamp)))
	}
	return m.Bytes(4, encodeIDs(e.node.Marks()))
}

func encodeMove(m wire.Message, move crdt.Move, d *detail) wire.Message {
	m = putID(putID(m, 1, move.Stamp), 2, move.Parent).String(3, move.Name)
	m = m.Uint(4, uint64(d.flags)).Int(5, int64(d.at)-int64(move.Stamp.Time)).Uint(6, uint64(d.sweep))
	return putID(putID(m.String(7, string(d.cause.kind)), 8, d.cause.parent), 9, d.cause.lost)
}

func decodeEntry(d *wire.Decoder, id NodeID, data []byte) entryState {
	s := entryState{file: id}
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			s.kind = decodeKind(d, field)
		case 2:
			s.file = getID(d, field)
		case 3:
			move, detail := decodeMove(d, id, field.Bytes)
			s.moves, s.details = append(s.moves, move), append(s.details, detail)
		case 4:
			s.marks = decodeIDs[Stamp](field.Bytes)
		}
	}
	return s
}

func decodeMove(d *wire.Decoder, id NodeID, data []byte) (crdt.Move, detail) {
	move := crdt.Move{Node: id}
	var info detail
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			move.Stamp = getStamp(d, field)
		case 2:
			move.Parent = getID(d, field)
		case 3:
			move.Name = string(field.Bytes)
		case 4:
			info.flags = moveFlags(field.Uint)
		case 5:
			info.at = Time(field.Int())
		case 6:
			info.sweep = Sweep(field.Uint)
		case 7:
			info.cause.kind = ConflictKind(field.Bytes)
		case 8:
			info.cause.parent = getID(d, field)
		case 9:
			info.cause.lost = getStamp(d, field)
		}
	}
	info.stamp = move.Stamp
	info.at += Time(move.Stamp.Time)
	return move, info
}

func decodeKind(d *wire.Decoder, field wire.Field) Kind {
	if field.Uint < uint64(Regular) || field.Uint > uint64(BlockDevice) {
		d.Failf("unknown kind of file %d", field.Uint)
	}
	return Kind(field.Uint)
}

func (e *entry) encodeLocal(m wire.Message) wire.Message {
	m = putID(putID(m, 10, e.slot.Dir).String(11, e.slot.Name), 12, e.host)
	return putID(m.Bool(13, e.listed).String(14, e.trashKey), 15, e.placedBy).String(16, e.linkKey)
}

func (e *entry) decodeLocal(d *wire.Decoder, field wire.Field) {
	switch field.Tag {
	case 10:
		e.slot.Dir = getID(d, field)
	case 11:
		e.slot.Name = string(field.Bytes)
	case 12:
		e.host = getID(d, field)
	case 13:
		e.listed = field.Bool()
	case 14:
		e.trashKey = string(field.Bytes)
	case 15:
		e.placedBy = getStamp(d, field)
	case 16:
		e.linkKey = string(field.Bytes)
	}
}
