package record

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// EntryState is the replicated part of an entry, apart from any tree.
type EntryState struct {
	File    folder.NodeID
	Kind    folder.Kind
	Moves   []crdt.Move
	Details []Detail // one for each of Moves
	Marks   []folder.Stamp
	unknown wire.Unknown
}

// Restore gives e, which is new, the state s.
func (e *Entry) Restore(tree *crdt.Tree, s *EntryState) {
	e.Kind, e.File, e.details, e.unknown = s.Kind, s.File, s.Details, s.unknown
	tree.Restore(e.Node, s.Moves, s.Marks)
}

// Load reads a stored entry into e, which is new.
func (e *Entry) Load(tree *crdt.Tree, data []byte) error {
	var d wire.Decoder
	if shared := e.decode(&d, data, e.decodeLocal); len(shared) > 0 {
		s := DecodeEntry(&d, e.ID, shared)
		e.Restore(tree, &s)
	}
	e.Committed()
	return d.Err()
}

// EncodeShared implements Record.
func (e *Entry) EncodeShared() wire.Message {
	m := make(wire.Message, 0, 96*len(e.details)).Uint(1, uint64(e.Kind))
	if e.File != e.ID {
		m = putID(m, 2, e.File)
	}
	var scratch [128]byte
	for _, move := range e.Node.Moves() {
		m = m.Item(3, encodeMove(scratch[:0], move, e.Detail(move.Stamp)))
	}
	return m.Bytes(4, encodeIDs(e.Node.Marks())).Unknown(e.unknown)
}

func encodeMove(m wire.Message, move crdt.Move, d *Detail) wire.Message {
	m = putID(putID(m, 1, move.Stamp), 2, move.Parent).String(3, move.Name)
	m = m.Uint(4, uint64(d.Flags)).Int(5, int64(d.At)-int64(move.Stamp.Time)).Uint(6, uint64(d.Sweep))
	return putID(putID(m.String(7, string(d.Cause.Kind)), 8, d.Cause.Parent), 9, d.Cause.Lost).Unknown(d.unknown)
}

// DecodeEntry reads what EncodeShared wrote for the entry with the given ID.
func DecodeEntry(d *wire.Decoder, id folder.NodeID, data []byte) EntryState {
	s := EntryState{File: id}
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			s.Kind = decodeKind(d, field)
		case 2:
			s.File = getID(d, field)
		case 3:
			move, detail := decodeMove(d, id, field.Bytes)
			s.Moves, s.Details = append(s.Moves, move), append(s.Details, detail)
		case 4:
			s.Marks = decodeIDs[folder.Stamp](field.Bytes)
		default:
			rest.Keep(d)
		}
	}
	s.unknown = rest.Unknown()
	return s
}

func decodeMove(d *wire.Decoder, id folder.NodeID, data []byte) (crdt.Move, Detail) {
	move := crdt.Move{Node: id}
	var detail Detail
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			move.Stamp = getStamp(d, field)
		case 2:
			move.Parent = getID(d, field)
		case 3:
			move.Name = string(field.Bytes)
		case 4:
			detail.Flags = MoveFlags(field.Uint)
		case 5:
			detail.At = folder.Time(field.Int())
		case 6:
			detail.Sweep = folder.Sweep(field.Uint)
		case 7:
			detail.Cause.Kind = folder.ConflictKind(field.Bytes)
		case 8:
			detail.Cause.Parent = getID(d, field)
		case 9:
			detail.Cause.Lost = getStamp(d, field)
		default:
			rest.Keep(d)
		}
	}
	detail.Stamp, detail.unknown = move.Stamp, rest.Unknown()
	detail.At += folder.Time(move.Stamp.Time)
	return move, detail
}

func (e *Entry) encodeLocal(m wire.Message) wire.Message {
	m = putID(putID(m, 10, e.Slot.Dir).String(11, e.Slot.Name), 12, e.Host)
	return putID(m.Bool(13, e.Listed).String(14, e.TrashKey), 15, e.PlacedBy).String(16, e.LinkKey).String(17, e.BuriedKey)
}

func (e *Entry) decodeLocal(d *wire.Decoder, field wire.Field) {
	switch field.Tag {
	case 10:
		e.Slot.Dir = getID(d, field)
	case 11:
		e.Slot.Name = string(field.Bytes)
	case 12:
		e.Host = getID(d, field)
	case 13:
		e.Listed = field.Bool()
	case 14:
		e.TrashKey = string(field.Bytes)
	case 15:
		e.PlacedBy = getStamp(d, field)
	case 16:
		e.LinkKey = string(field.Bytes)
	case 17:
		e.BuriedKey = string(field.Bytes)
	}
}
