package batch

import (
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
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
	latest folder.Stamp
}

func (c *checker) require(holds bool, problem string) {
	if !holds {
		c.d.Failf("%s", problem)
	}
}

func (c *checker) stamp(s folder.Stamp) {
	c.require(s.Time != 0 && s.Origin != 0 && s.Time <= c.limit, "an ID or a stamp is reserved or out of range")
	if s.Compare(c.latest) > 0 {
		c.latest = s
	}
}

func (c *checker) optionalStamp(s folder.Stamp) {
	if !s.IsZero() {
		c.stamp(s)
	}
}

func (c *checker) record(data []byte) (r Received) {
	sent := record.DecodeSent(c.d, data)
	r.Key, r.Dots = sent.Key, sent.Dots
	c.require(len(data) <= maxRecordBytes, "a record is too large")
	if c.require(len(r.Dots) > 0 && len(r.Key) > 1, "a record has no key or no origin"); c.d.Err() != nil {
		return r
	}
	id := record.KeyID(r.Key)
	switch r.Key[:1] {
	case record.EntryTable:
		s := record.DecodeEntry(c.d, id, sent.Shared)
		c.require(r.Key == record.IDKey(record.EntryTable, id), "an entry has a bad key")
		c.entry(id, &s)
		r.Entry = &s
	case record.FileTable:
		s := record.DecodeFile(c.d, sent.Shared)
		c.require(r.Key == record.IDKey(record.FileTable, id), "a file has a bad key")
		c.file(id, &s)
		r.File = &s
	case record.PastTable:
		v := record.DecodeVersion(c.d, sent.Shared)
		c.require(r.Key == record.PastKey(id, v.Stamp), "an old version has a bad key")
		c.stamp(folder.Stamp(id))
		c.stamp(v.Stamp)
		r.Past = &v
	case record.FactTable:
		t := record.DecodeFact(c.d, sent.Shared)
		c.require(len(r.Key) <= 1+record.MaxFactNameBytes && len(t.Value) <= record.MaxFactBytes, "a fact is too large")
		c.stamp(t.Stamp)
		r.Fact = &t
	default:
		c.d.Failf("unknown kind of record %q; the sender's movefs may be newer", r.Key[:1])
	}
	return r
}

func (c *checker) entry(id folder.NodeID, s *record.EntryState) {
	c.stamp(folder.Stamp(id)) // so never the root, the trash or the conflict node
	c.stamp(folder.Stamp(s.File))
	c.require(s.Kind != 0 && (s.Kind != folder.Directory || s.File == id), "an entry has no kind, or links a directory")
	c.require(len(s.Moves) > 0 && len(s.Moves) <= record.PreviousParents+1 && len(s.Marks) <= len(s.Moves), "an entry has no moves or too many")
	for _, mark := range s.Marks {
		c.stamp(mark)
	}
	for i, m := range s.Moves {
		c.stamp(m.Stamp)
		c.move(m, s.Details[i], s.Kind)
	}
}

func (c *checker) move(m crdt.Move, d record.Detail, kind folder.Kind) {
	c.require(!folder.IsLocal(d.Cause.Parent), "a conflict comes from a local directory")
	switch m.Parent {
	case crdt.Trash:
		c.require(len(m.Name) <= record.MaxTrashPathBytes, "a deleted entry's path is too long")
		for name := range strings.SplitSeq(m.Name, "/") {
			c.name(name)
		}
	case crdt.Conflict:
		c.name(m.Name)
		c.stamp(d.Cause.Lost)
		c.require(d.Cause.Kind == folder.EditConflict || d.Cause.Kind == folder.NameConflict || d.Cause.Kind == folder.DeleteConflict, "a conflict has an unknown kind")
	case crdt.Root:
		c.name(m.Name)
		c.require(!folder.ReservedName(m.Name), "an entry takes the name of _conflicts or .trash")
	default:
		c.stamp(folder.Stamp(m.Parent))
		c.require(m.Parent != m.Node, "an entry is its own parent")
		if m.Name != "" || kind != folder.Directory {
			c.name(m.Name)
		}
	}
}

func (c *checker) name(name string) {
	if folder.CheckName(name) != nil {
		c.d.Failf("%.300q is not a file name", name)
	}
}

func (c *checker) file(id folder.NodeID, s *record.FileState) {
	if id != crdt.Root || s.Kind != folder.Directory {
		c.stamp(folder.Stamp(id))
	}
	if s.Name != "" {
		c.name(s.Name)
	}
	c.require(folder.NewFile{Kind: s.Kind, Target: s.Target}.Check() == nil, "a file has a bad kind or link target")
	c.require(s.Kind != folder.Directory || len(s.Heads) == 0, "a directory has content")
	c.optionalStamp(folder.Stamp(s.Precursor))
	for i, stamp := range s.Seen {
		c.stamp(stamp)
		c.require(i == 0 || s.Seen[i-1].Origin < stamp.Origin, "a file's origins are out of order")
	}
	for i, v := range s.Heads {
		c.stamp(v.Stamp)
		c.optionalStamp(v.Refreshes)
		c.require(s.HasSeen(v.Stamp) && (i == 0 || s.Heads[i-1].Stamp.Compare(v.Stamp) > 0), "a file's versions are out of order")
		c.require(v.Drops < folder.MaxSeq && (s.Kind == folder.Regular || v.Content.Size == 0), "a version is impossible")
	}
	c.attributes(&s.Attributes)
}

func (c *checker) attributes(a *record.Attributes) {
	for _, n := range a.Numbers {
		c.optionalStamp(n.Stamp)
	}
	for i, x := range a.Xattrs {
		c.stamp(x.Stamp)
		c.require(folder.ValidXattrName(x.Name) && len(x.Value) <= folder.MaxXattrBytes && (i == 0 || a.Xattrs[i-1].Name < x.Name), "a file has a bad extended attribute")
	}
}
