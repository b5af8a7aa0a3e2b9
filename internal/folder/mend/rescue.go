package mend

import (
	"fmt"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// rescuedName is the first name of a rescued file, and so also what marks it as one.
func rescuedName(content chunk.Ref) string { return fmt.Sprintf("recovered-%x", content.ID[:6]) }

// Rescue puts content that no record names in _conflicts, as a file of the given owner.
// The file is local if the content may have been.
func (m *Mender) Rescue(content chunk.Ref, uid, gid uint32, local bool) {
	slot := folder.Name{Dir: crdt.Conflict, Name: rescuedName(content)}
	e := m.editor.Create(slot, folder.NewFile{Kind: folder.Regular, Mode: 0o600, UID: uid, GID: gid, Local: local})
	x := m.tx.File(e.File)
	x.Heads[0].Content, x.Heads[0].Blank = content, false
}

// rescued returns the content of x if Rescue made it and nobody has touched it since.
func (m *Mender) rescued(x *record.File) (chunk.Ref, bool) {
	if len(x.Heads) != 1 || x.Links.Any() || x.Name != rescuedName(x.Heads[0].Content) {
		return chunk.Ref{}, false
	}
	e := m.index.Links.First(x)
	return x.Heads[0].Content, e != nil && len(e.Node.Moves()) == 1 && e.Place().Parent == crdt.Conflict
}

// dropDuplicates deletes for good the rescued files whose content another record has.
func (m *Mender) dropDuplicates() {
	copies := map[chunk.Ref]folder.NodeID{}
	m.tx.EachKey(record.ConflictTable, func(key string) {
		if id, isVersion := index.SplitListedKey(key); !isVersion {
			if content, ok := m.rescued(m.tx.File(id)); ok {
				copies[content] = id
			}
		}
	})
	if len(copies) == 0 {
		return
	}
	var duplicates []folder.NodeID
	found := func(file folder.NodeID, v record.Version) {
		if id, ok := copies[v.Content]; ok && id != file {
			duplicates = append(duplicates, id)
			delete(copies, v.Content)
		}
	}
	m.eachRecord(func(r record.Record) {
		switch r := r.(type) {
		case *record.Past:
			found(r.File, r.Version)
		case *record.File:
			if _, isCopy := m.rescued(r); !isCopy { // or two devices would each drop theirs for the other's
				for _, v := range r.Heads {
					found(r.ID, v)
				}
			}
		}
	})
	for _, id := range duplicates {
		e := m.tx.Entry(id)
		if m.editor.Delete(e, folder.Caller{}); e.Exists() {
			m.editor.Purge(e)
		}
		m.tx.Spill()
	}
}
