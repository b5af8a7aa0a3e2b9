package record

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// firstNumberTag is the tag of Mode; the other numbers follow it.
const firstNumberTag = 10

// Load reads a stored file into x, which is new.
func (x *File) Load(data []byte) error {
	var d wire.Decoder
	x.FileState = DecodeFile(&d, x.decode(&d, data, x.decodeLocal))
	x.Committed()
	return d.Err()
}

// EncodeShared implements Record.
func (s *FileState) EncodeShared() wire.Message {
	m := make(wire.Message, 0, 192).Uint(1, uint64(s.Kind)).String(2, s.Name).String(3, s.Target)
	m = m.Uint(4, uint64(s.Rdev)).Int(5, int64(s.Created))
	var scratch [128]byte
	for i := range s.Heads {
		m = m.Item(6, s.Heads[i].encode(scratch[:0]))
	}
	m = putID(m.Bytes(7, encodeIDs(s.Seen)), 8, s.Precursor)
	for i := range s.Xattrs {
		x := &s.Xattrs[i]
		item := putID(wire.Message(scratch[:0]).String(1, x.Value), 2, x.Stamp).Int(3, int64(x.At))
		m = m.Item(9, item.String(4, x.Name).Bool(5, x.Removed).Unknown(x.unknown))
	}
	for i := range s.Numbers {
		n := &s.Numbers[i]
		item := putID(wire.Message(scratch[:0]).Uint(1, n.Value), 2, n.Stamp).Int(3, int64(n.At))
		m = m.Bytes(firstNumberTag+wire.Tag(i), item.Unknown(n.unknown))
	}
	return m.Unknown(s.unknown)
}

// DecodeFile reads what EncodeShared wrote.
func DecodeFile(d *wire.Decoder, data []byte) (s FileState) {
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			s.Kind = decodeKind(d, field)
		case 2:
			s.Name = string(field.Bytes)
		case 3:
			s.Target = string(field.Bytes)
		case 4:
			s.Rdev = uint32(field.Uint)
		case 5:
			s.Created = folder.Time(field.Int())
		case 6:
			s.Heads = append(s.Heads, DecodeVersion(d, field.Bytes))
		case 7:
			s.Seen = decodeIDs[folder.Stamp](field.Bytes)
		case 8:
			s.Precursor = getID(d, field)
		case 9:
			s.Xattrs = append(s.Xattrs, decodeXattr(d, field.Bytes))
		default:
			if n := Number(field.Tag - firstNumberTag); n >= 0 && n < numberCount {
				s.Numbers[n] = decodeNumber(d, field.Bytes)
			} else {
				rest.Keep(d)
			}
		}
	}
	s.unknown = rest.Unknown()
	return s
}

func decodeNumber(d *wire.Decoder, data []byte) (n Register[uint64]) {
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			n.Value = field.Uint
		case 2:
			n.Stamp = getStamp(d, field)
		case 3:
			n.At = folder.Time(field.Int())
		default:
			rest.Keep(d)
		}
	}
	n.unknown = rest.Unknown()
	return n
}

func decodeXattr(d *wire.Decoder, data []byte) (x Xattr) {
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			x.Value = string(field.Bytes)
		case 2:
			x.Stamp = getStamp(d, field)
		case 3:
			x.At = folder.Time(field.Int())
		case 4:
			x.Name = string(field.Bytes)
		case 5:
			x.Removed = field.Bool()
		default:
			rest.Keep(d)
		}
	}
	x.unknown = rest.Unknown()
	return x
}

func (x *File) encodeLocal(m wire.Message) wire.Message {
	m = m.Bytes(10, encodeIDs(x.Links.Listed)).Bytes(11, encodeIDs(x.Missing)).Bytes(12, encodeIDs(x.Listed))
	if x.StandIn != nil {
		m = m.Item(13, x.StandIn.encode(nil))
	}
	m = m.Int(14, int64(x.Links.Live)).Int(15, int64(x.Links.Deleted))
	m = putID(m, 16, x.Links.Moved.Stamp).Int(17, int64(x.Links.Moved.At)).Int(18, int64(x.Links.Local))
	m = putID(putID(m, 19, x.Inodes.Heir), 20, x.Inodes.Inherited).Bytes(21, encodeIDs(x.Inodes.GivenAway))
	return putID(m, 22, x.GivenUp)
}

func (x *File) decodeLocal(d *wire.Decoder, field wire.Field) {
	switch field.Tag {
	case 10:
		x.Links.Listed = decodeIDs[folder.NodeID](field.Bytes)
	case 11:
		x.Missing = decodeIDs[folder.Stamp](field.Bytes)
	case 12:
		x.Listed = decodeIDs[folder.Stamp](field.Bytes)
	case 13:
		x.StandIn = new(DecodeVersion(d, field.Bytes))
	case 14:
		x.Links.Live = int(field.Int())
	case 15:
		x.Links.Deleted = int(field.Int())
	case 16:
		x.Links.Moved.Stamp = getStamp(d, field)
	case 17:
		x.Links.Moved.At = folder.Time(field.Int())
	case 18:
		x.Links.Local = int(field.Int())
	case 19:
		x.Inodes.Heir = getID(d, field)
	case 20:
		x.Inodes.Inherited = getID(d, field)
	case 21:
		x.Inodes.GivenAway = decodeIDs[folder.NodeID](field.Bytes)
	case 22:
		x.GivenUp = getStamp(d, field)
	}
}

// StoredKind returns the kind of a stored file without decoding the rest, or 0.
func StoredKind(data []byte) folder.Kind {
	var d wire.Decoder
	for field := range d.Fields(new(Header).decode(&d, data, nil)) {
		if field.Tag == 1 {
			return decodeKind(&d, field)
		}
	}
	return 0
}
