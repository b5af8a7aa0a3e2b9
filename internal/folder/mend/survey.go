package mend

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/view"
)

// Harm is what has become of a file, as the end of a sentence about its path.
type Harm string

// The kinds of harm.
const (
	NameLost    Harm = "has lost its name; look for it in _conflicts"
	ContentLost Harm = "has lost the record of its content"
	Outdated    Harm = "may have lost its latest change"
	TrashLost   Harm = "is gone from the trash"
)

// unknownDirectory stands in a path for a directory of which nothing is left.
const unknownDirectory = "..."

// Casualty is a file that the remaining keys show to have lost something.
type Casualty struct {
	Path string
	Harm Harm

	key string     // of the record that is missing or out of date
	dot folder.Dot // the change that it lacks, if it is out of date
}

// survey compares the records with the index that was stored with them.
type survey struct {
	*Mender
	lostNames map[folder.NodeID]folder.Name
	found     map[string]Casualty // by key and path
}

// Survey returns the casualties, by path. It must come before Rebuild, and only reads.
func (m *Mender) Survey() []Casualty {
	s := survey{m, map[folder.NodeID]folder.Name{}, map[string]Casualty{}}
	s.each(record.SlotTable, s.checkSlot)
	for id := range s.lostNames {
		s.note(Casualty{Path: s.path(id), Harm: NameLost, key: record.IDKey(record.EntryTable, id)})
	}
	s.each(record.TrashTable, s.checkTrashed)
	s.each(record.EntryTable, s.checkEntry)
	s.each(record.FileTable, s.checkFile)
	s.each(record.DotTable, s.checkDot)
	return slices.SortedFunc(maps.Values(s.found), func(a, b Casualty) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), strings.Compare(a.key, b.key))
	})
}

// Remains reports whether no member has made good what c lost.
func (m *Mender) Remains(c Casualty) bool {
	return !m.tx.Record(c.key).Exists() || m.tx.Vector()[c.dot.Origin] < c.dot.Seq
}

func (s *survey) each(table string, check func(key string)) {
	s.tx.EachKey(table, func(key string) {
		check(key)
		s.tx.Begin() // bounds the cache
	})
}

func (s *survey) note(c Casualty) {
	if _, known := s.found[c.key+c.Path]; !known {
		s.found[c.key+c.Path] = c
	}
}

func (s *survey) checkSlot(key string) {
	for _, e := range s.tx.Entries(s.tx.Get(key)) {
		if !e.Exists() {
			s.lostNames[e.ID] = record.SlotOf(key)
		}
	}
}

func (s *survey) checkTrashed(key string) {
	const tail = 2 + 2*record.IDBytes // the end of the path, the mark, the delete and the entry
	if e := s.tx.Entry(record.LastID(key)); !e.Exists() && len(key) > tail+len(record.TrashTable) {
		path := strings.NewReplacer("\x00", "", "\x01", "/").Replace(key[len(record.TrashTable) : len(key)-tail])
		s.note(Casualty{Path: folder.TrashName + path, Harm: TrashLost, key: e.Key()})
	}
}

func (s *survey) checkEntry(key string) {
	e := s.tx.Entry(record.KeyID(key))
	if !e.Exists() {
		return
	}
	if x := s.tx.File(e.File); !x.Exists() && !e.IsDir() && (!e.Deleted() || e.TrashKey != "") {
		s.note(Casualty{Path: s.path(e.ID), Harm: ContentLost, key: x.Key()})
	}
	if parent := e.Place().Parent; !record.Fixed(parent) && !s.tx.Entry(parent).Exists() {
		s.note(Casualty{Path: s.path(parent), Harm: NameLost, key: record.IDKey(record.EntryTable, parent)})
	}
}

func (s *survey) checkFile(key string) {
	x := s.tx.File(record.KeyID(key))
	if v := x.Current(); v != nil && !v.Dropped() && len(x.Listed) == 0 && !s.index.Links.Named(x) {
		s.note(Casualty{Path: s.path(x.ID), Harm: NameLost, key: record.IDKey(record.EntryTable, x.ID)})
	}
}

// checkDot notices a record that is older than the last change listed for it.
func (s *survey) checkDot(key string) {
	named := string(s.tx.Get(key))
	if !strings.HasPrefix(named, record.EntryTable) && !strings.HasPrefix(named, record.FileTable) {
		return
	}
	id, listed := record.KeyID(named), record.KeyID(key)
	dot, have := folder.Dot{Origin: crdt.Origin(listed.Time), Seq: folder.Seq(listed.Origin)}, folder.Vector{}
	s.tx.Record(named).Meta().Dots.AddTo(have)
	if e := s.tx.Entry(id); have[dot.Origin] < dot.Seq && e.Exists() && !e.Deleted() {
		s.note(Casualty{Path: s.path(id), Harm: Outdated, key: named, dot: dot})
	}
}

// path is where an entry was, as far as the records and the index still tell.
func (s *survey) path(id folder.NodeID) (path string) {
	for steps := 0; !record.Fixed(id) && steps < view.MaxWalk; steps++ {
		name, indexed := s.lostNames[id]
		if e := s.tx.Entry(id); e.Exists() {
			name = folder.Name{Dir: e.Place().Parent, Name: e.Place().Name}
		} else if !indexed {
			return folder.JoinPath(unknownDirectory, s.tx.File(id).Name, path)
		}
		id, path = name.Dir, folder.JoinPath(name.Name, path)
	}
	switch id {
	case crdt.Trash:
		return folder.JoinPath(folder.TrashName, path)
	case crdt.Conflict:
		return folder.JoinPath(folder.ConflictsName, path)
	}
	return path
}
