package folder

import (
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/wire"
)

const (
	// maxClock is where a hybrid clock stops following the wall, in the year 2116.
	// A stamp may pass it by the present time, so that the stamps made after one
	// at the limit are accepted too.
	maxClock = 1 << 62

	// maxRecordBytes leaves room for several devices to fill a file's extended
	// attributes at once.
	maxRecordBytes = 3 << 20
)

// checker decodes records from a peer, and fails its decoder on any that no
// honest replica makes.
type checker struct {
	d      *wire.Decoder
	limit  uint64
	latest Stamp
}

func (c *checker) require(holds bool, problem string) {
	if !holds {
		c.d.Failf("%s", problem)
	}
}

func (c *checker) stamp(s Stamp) {
	c.require(s.Time != 0 && s.Origin != 0 && s.Time <= c.limit, "an ID or a stamp is reserved or out of range")
	if s.Compare(c.latest) > 0 {
		c.latest = s
	}
}

func (c *checker) optionalStamp(s Stamp) {
	if !s.IsZero() {
		c.stamp(s)
	}
}

func (c *checker) record(data []byte) (r received) {
	var h header
	shared := decodeStored(c.d, data, &h, func(_ *wire.Decoder, field wire.Field) {
		if field.Tag == keyTag {
			r.key = string(field.Bytes)
		}
	})
	r.dots = h.dots
	c.require(len(data) <= maxRecordBytes, "a record is too large")
	if c.require(len(r.dots) > 0 && len(r.key) > 1, "a record has no key or no origin"); c.d.Err() != nil {
		return r
	}
	id := idAt(r.key[1:])
	switch r.key[:1] {
	case entryTable:
		s := decodeEntry(c.d, id, shared)
		c.require(r.key == idKey(entryTable, id), "an entry has a bad key")
		c.entry(id, &s)
		r.entry = &s
	case fileTable:
		s := decodeFile(c.d, shared)
		c.require(r.key == idKey(fileTable, id), "a file has a bad key")
		c.file(id, &s)
		r.file = &s
	case pastTable:
		v := decodeVersion(c.d, shared)
		c.require(r.key == pastKey(id, v.stamp), "an old version has a bad key")
		c.stamp(Stamp(id))
		c.stamp(v.stamp)
		r.past = &v
	case factTable:
		t := decodeFact(c.d, shared)
		c.require(len(r.key) <= 1+maxFactKeyBytes && len(t.value) <= maxFactBytes, "a fact is too large")
		c.stamp(t.stamp)
		r.fact = &t
	default:
		c.d.Failf("unknown kind of record %q; the sender's movefs may be newer", r.key[:1])
	}
	return r
}

func (c *checker) entry(id NodeID, s *entryState) {
	c.stamp(Stamp(id)) // so never the root, the trash or the conflict node
	c.stamp(Stamp(s.file))
	c.require(s.kind != 0 && (s.kind != Directory || s.file == id), "an entry has no kind, or links a directory")
	c.require(len(s.moves) > 0 && len(s.moves) <= previousParents+1 && len(s.marks) <= len(s.moves), "an entry has no moves or too many")
	for _, mark := range s.marks {
		c.stamp(mark)
	}
	for i, m := range s.moves {
		c.stamp(m.Stamp)
		c.move(m, s.details[i], s.kind)
	}
}

func (c *checker) move(m crdt.Move, d detail, kind Kind) {
	switch m.Parent {
	case crdt.Trash:
		c.require(len(m.Name) <= maxTrashPathBytes, "a deleted entry's path is too long")
		for name := range strings.SplitSeq(m.Name, "/") {
			c.name(name)
		}
	case crdt.Conflict:
		c.name(m.Name)
		c.stamp(d.cause.lost)
		c.require(d.cause.kind == EditConflict || d.cause.kind == NameConflict || d.cause.kind == DeleteConflict, "a conflict has an unknown kind")
	case crdt.Root:
		c.name(m.Name)
		c.require(!reservedName(m.Name), "an entry takes the name of _conflicts or .trash")
	default:
		c.stamp(Stamp(m.Parent))
		c.require(m.Parent != m.Node, "an entry is its own parent")
		if m.Name != "" || kind != Directory {
			c.name(m.Name)
		}
	}
}

func (c *checker) name(name string) {
	if checkName(name) != nil {
		c.d.Failf("%.300q is not a file name", name)
	}
}

func (c *checker) file(id NodeID, s *fileState) {
	if id != crdt.Root || s.kind != Directory {
		c.stamp(Stamp(id))
	}
	if s.name != "" {
		c.name(s.name)
	}
	c.require(NewFile{Kind: s.kind, Target: s.target}.check() == nil, "a file has a bad kind or link target")
	c.require(s.kind != Directory || len(s.heads) == 0, "a directory has content")
	c.optionalStamp(Stamp(s.precursor))
	for i, stamp := range s.seen {
		c.stamp(stamp)
		c.require(i == 0 || s.seen[i-1].Origin < stamp.Origin, "a file's origins are out of order")
	}
	for i, v := range s.heads {
		c.stamp(v.stamp)
		c.require(s.hasSeen(v.stamp) && (i == 0 || s.heads[i-1].stamp.Compare(v.stamp) > 0), "a file's versions are out of order")
		c.require(v.drops < maxSeq && (s.kind == Regular || v.content.Size == 0), "a version is impossible")
	}
	c.attributes(&s.attributes)
}

func (c *checker) attributes(a *attributes) {
	for _, n := range a.numbers {
		c.optionalStamp(n.stamp)
	}
	for i, x := range a.xattrs {
		c.stamp(x.stamp)
		c.require(validXattrName(x.name) && len(x.value) <= MaxXattrBytes && (i == 0 || a.xattrs[i-1].name < x.name), "a file has a bad extended attribute")
	}
}

func validXattrName(name string) bool {
	return name != "" && len(name) <= MaxXattrNameBytes && !strings.Contains(name, "\x00")
}
