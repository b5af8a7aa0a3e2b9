package folder

import (
	"github.com/movefs/movefs/internal/wire"
)

// firstNumberTag is the tag of modeNumber; the other numbers follow it.
const firstNumberTag = 10

func (s *fileState) encodeShared() wire.Message {
	m := make(wire.Message, 0, 192).Uint(1, uint64(s.kind)).String(2, s.name).String(3, s.target)
	m = m.Uint(4, uint64(s.rdev)).Int(5, int64(s.created))
	var scratch [128]byte
	for i := range s.heads {
		m = m.Item(6, s.heads[i].encode(scratch[:0]))
	}
	m = putID(m.Bytes(7, encodeIDs(s.seen)), 8, s.precursor)
	for _, x := range s.xattrs {
		item := putID(wire.Message(scratch[:0]).String(1, x.value), 2, x.stamp).Int(3, int64(x.at))
		m = m.Item(9, item.String(4, x.name).Bool(5, x.removed))
	}
	for i, n := range s.numbers {
		item := putID(wire.Message(scratch[:0]).Uint(1, n.value), 2, n.stamp).Int(3, int64(n.at))
		m = m.Bytes(firstNumberTag+wire.Tag(i), item)
	}
	return m
}

func decodeFile(d *wire.Decoder, data []byte) fileState {
	var s fileState
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			s.kind = decodeKind(d, field)
		case 2:
			s.name = string(field.Bytes)
		case 3:
			s.target = string(field.Bytes)
		case 4:
			s.rdev = uint32(field.Uint)
		case 5:
			s.created = Time(field.Int())
		case 6:
			s.heads = append(s.heads, decodeVersion(d, field.Bytes))
		case 7:
			s.seen = decodeIDs[Stamp](field.Bytes)
		case 8:
			s.precursor = getID(d, field)
		case 9:
			s.xattrs = append(s.xattrs, decodeXattr(d, field.Bytes))
		default:
			if n := number(field.Tag - firstNumberTag); n >= 0 && n < numberCount {
				s.numbers[n] = decodeNumber(d, field.Bytes)
			}
		}
	}
	return s
}

func decodeNumber(d *wire.Decoder, data []byte) (n register[uint64]) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			n.value = field.Uint
		case 2:
			n.stamp = getStamp(d, field)
		case 3:
			n.at = Time(field.Int())
		}
	}
	return n
}

func decodeXattr(d *wire.Decoder, data []byte) (x xattr) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			x.value = string(field.Bytes)
		case 2:
			x.stamp = getStamp(d, field)
		case 3:
			x.at = Time(field.Int())
		case 4:
			x.name = string(field.Bytes)
		case 5:
			x.removed = field.Bool()
		}
	}
	return x
}

// encode writes times as differences, which are short. They wrap around safely.
func (v *version) encode(m wire.Message) wire.Message {
	m = putID(m, 1, v.stamp).Bytes(2, encodeRef(v.content))
	m = m.Int(3, int64(v.at)-int64(v.stamp.Time)).Int(4, int64(v.mtime-v.at))
	return putID(m, 5, v.inode).Bool(6, v.blank).Bool(7, v.unlinked).Uint(8, v.drops)
}

func decodeVersion(d *wire.Decoder, data []byte) (v version) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			v.stamp = getStamp(d, field)
		case 2:
			v.content = decodeRef(d, field.Bytes)
		case 3:
			v.at = Time(field.Int())
		case 4:
			v.mtime = Time(field.Int())
		case 5:
			v.inode = getID(d, field)
		case 6:
			v.blank = field.Bool()
		case 7:
			v.unlinked = field.Bool()
		case 8:
			v.drops = field.Uint
		}
	}
	v.at += Time(v.stamp.Time)
	v.mtime += v.at
	return v
}

func (x *file) encodeLocal(m wire.Message) wire.Message {
	m = m.Bytes(10, encodeIDs(x.links.listed)).Bytes(11, encodeIDs(x.missing)).Bytes(12, encodeIDs(x.listed))
	if x.standIn != nil {
		m = m.Item(13, x.standIn.encode(nil))
	}
	m = m.Int(14, int64(x.links.live)).Int(15, int64(x.links.deleted))
	return putID(m, 16, x.links.moved.stamp).Int(17, int64(x.links.moved.at))
}

func (x *file) decodeLocal(d *wire.Decoder, field wire.Field) {
	switch field.Tag {
	case 10:
		x.links.listed = decodeIDs[NodeID](field.Bytes)
	case 11:
		x.missing = decodeIDs[Stamp](field.Bytes)
	case 12:
		x.listed = decodeIDs[Stamp](field.Bytes)
	case 13:
		v := decodeVersion(d, field.Bytes)
		x.standIn = &v
	case 14:
		x.links.live = int(field.Int())
	case 15:
		x.links.deleted = int(field.Int())
	case 16:
		x.links.moved.stamp = getStamp(d, field)
	case 17:
		x.links.moved.at = Time(field.Int())
	}
}
