// Package index keeps what a replica works out from its records: which entry has
// which name, which directories are one, each file's hard links, and what may
// belong in the trash or in _conflicts. None of it is sent, and all of it can be
// built again.
//
// Whoever changes a record says so with one of the Changed methods. The index may
// be read again once repair has taken the suspects and Update has run.
package index

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// Index is the index of one replica.
type Index struct {
	Links Links

	tx       *txn.Tx
	suspects []folder.NodeID // entries that repair has to look at
	entries  []folder.NodeID // to place
	files    []folder.NodeID // to list
	chores   Chores
	relisted map[folder.NodeID]dating
}

// New returns the index that is stored with tx's records.
func New(tx *txn.Tx) *Index { return &Index{Links: Links{tx}, tx: tx} }

// Abandon forgets the changes of a transaction that was taken back.
func (ix *Index) Abandon() { *ix = Index{Links: ix.Links, tx: ix.tx} }

// EntryChanged follows a change to e's moves. It queues e for repair and for placing.
func (ix *Index) EntryChanged(e *record.Entry) {
	if !e.ToCheck {
		e.ToCheck = true
		ix.suspects = append(ix.suspects, e.ID)
	}
	ix.FlagsChanged(e)
	ix.Links.follow(e)
}

// FlagsChanged follows a change to e that cannot call for repair, such as
// dismissing its note. It queues e for placing.
func (ix *Index) FlagsChanged(e *record.Entry) {
	if !e.ToPlace {
		e.ToPlace = true
		ix.entries = append(ix.entries, e.ID)
	}
}

// EntryAdded follows the arrival or the making of an entry, which gives its file a name.
func (ix *Index) EntryAdded(e *record.Entry) { ix.files = append(ix.files, e.File) }

// FileChanged follows a change that may give x another current version. It queues
// all of x's live entries, as each may now equal another file at its name, or no longer.
func (ix *Index) FileChanged(x *record.File) {
	ix.SurvivalChanged(x)
	ix.Links.EachLive(x, ix.EntryChanged)
}

// SurvivalChanged follows a change to x's names, or to which of its versions a
// delete has seen. It queues x, and the deleted entry under which x would come back.
func (ix *Index) SurvivalChanged(x *record.File) {
	ix.files = append(ix.files, x.ID)
	if e := ix.Links.LastDeleted(x); e != nil {
		ix.EntryChanged(e)
	}
}

// TakeSuspects returns the entries that changed since the last call. The caller
// clears the ToCheck of each when it looks at it.
func (ix *Index) TakeSuspects() []folder.NodeID {
	suspects := ix.suspects
	ix.suspects = nil
	return suspects
}

// Update brings the index up to date with the records, which must form a tree.
func (ix *Index) Update() {
	for i := 0; i < len(ix.entries) && ix.tx.Err() == nil; i++ {
		e := ix.tx.Entry(ix.entries[i])
		e.ToPlace = false
		ix.place(e)
		ix.tx.Spill()
	}
	for _, id := range ix.files {
		ix.listFile(ix.tx.File(id))
		ix.tx.Spill()
	}
	ix.entries, ix.files = nil, nil
	ix.dateRelisted()
}

// Live reports whether e is neither deleted nor left naming a reclaimed file.
func (ix *Index) Live(e *record.Entry) bool {
	if !e.Exists() || e.Deleted() {
		return false
	}
	if e.IsDir() {
		return true
	}
	x := ix.tx.File(e.File)
	return x.Kind == e.Kind && len(x.Heads) > 0
}

// IsDirectory reports whether id is the root or the entry of a directory.
func (ix *Index) IsDirectory(id folder.NodeID) bool {
	return id == crdt.Root || ix.tx.Entry(id).IsDir()
}

// HostOf returns the directory that dir has merged into, or dir.
func (ix *Index) HostOf(dir folder.NodeID) folder.NodeID {
	if dir == crdt.Root {
		return dir
	}
	return ix.tx.Entry(dir).HostID()
}
