package record

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Version is one state of a file's content. Directories have none.
type Version struct {
	Stamp   folder.Stamp
	Content chunk.Ref
	MTime   folder.Time
	At      folder.Time
	Inode   folder.NodeID // what its inode number is made of, once a save has replaced the file's first inode
	Blank   bool          // the empty version that creating a file makes
	// Refreshes, unless zero, is the version from which this one differs only in cached data.
	Refreshes folder.Stamp

	// Unlinked is set once a delete of one of the file's names has seen it.
	Unlinked bool
	// Drops is odd while the version is knowingly deleted. It only grows, so the
	// greater of two copies is the later.
	Drops uint64

	unknown, unknownContent wire.Unknown
}

// Made returns when the version was made.
func (v *Version) Made() Moment { return Moment{v.Stamp, v.At} }

// Dropped reports whether someone who saw the version deleted its file's last name.
func (v *Version) Dropped() bool { return v.Drops%2 == 1 }

// SetDropped sets what Dropped reports.
func (v *Version) SetDropped(dropped bool) {
	if v.Dropped() != dropped {
		v.Drops++
	}
}

// join merges another copy of the same version.
func (v *Version) join(other *Version) {
	v.Unlinked, v.Drops = v.Unlinked || other.Unlinked, max(v.Drops, other.Drops)
	if other.Refreshes.Compare(v.Refreshes) > 0 { // the first release drops it
		v.Refreshes = other.Refreshes
	}
	v.unknown, v.unknownContent = v.unknown.Join(other.unknown), v.unknownContent.Join(other.unknownContent)
}

// encode writes times as differences, which are short. They wrap around safely.
func (v *Version) encode(m wire.Message) wire.Message {
	var scratch [48]byte
	m = putID(m, 1, v.Stamp).Bytes(2, appendContent(scratch[:0], v.Content).Unknown(v.unknownContent))
	m = m.Int(3, int64(v.At)-int64(v.Stamp.Time)).Int(4, int64(v.MTime-v.At))
	m = putID(m, 5, v.Inode).Bool(6, v.Blank).Bool(7, v.Unlinked).Uint(8, v.Drops)
	return putID(m, 9, v.Refreshes).Unknown(v.unknown)
}

// DecodeVersion reads a head of a file, or the replicated part of a Past.
func DecodeVersion(d *wire.Decoder, data []byte) (v Version) {
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			v.Stamp = getStamp(d, field)
		case 2:
			v.Content, v.unknownContent = DecodeContent(d, field.Bytes)
		case 3:
			v.At = folder.Time(field.Int())
		case 4:
			v.MTime = folder.Time(field.Int())
		case 5:
			v.Inode = getID(d, field)
		case 6:
			v.Blank = field.Bool()
		case 7:
			v.Unlinked = field.Bool()
		case 8:
			v.Drops = field.Uint
		case 9:
			v.Refreshes = getStamp(d, field)
		default:
			rest.Keep(d)
		}
	}
	v.At += folder.Time(v.Stamp.Time)
	v.MTime += v.At
	v.unknown = rest.Unknown()
	return v
}
