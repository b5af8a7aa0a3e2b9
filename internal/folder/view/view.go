// Package view shows a folder as people see it: the tree with its attributes and
// paths, _conflicts, the trash and each file's history. All of it is worked out
// from the records and the index when it is asked for, and nothing is written.
package view

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/txn"
)

// Views are the ways to look at one replica. Each uses only those before it.
type Views struct {
	IDs       *IDs
	Items     *Items
	Paths     *Paths
	Attrs     *Attrs
	Trash     *Trash
	Tree      *Tree
	Conflicts *Conflicts
	History   *History
}

// source is what every view reads.
type source struct {
	tx    *txn.Tx
	index *index.Index
}

// New returns the views of a replica.
func New(tx *txn.Tx, ix *index.Index) *Views {
	s, v := source{tx, ix}, &Views{IDs: newIDs()}
	v.Items = &Items{s}
	v.Paths = &Paths{s, v.IDs, v.Items}
	v.Attrs = &Attrs{s, v.IDs, v.Items, v.Paths}
	v.Trash = &Trash{s, v.IDs, v.Attrs, map[string]folder.Time{}}
	v.Tree = &Tree{s, v.IDs, v.Items, v.Attrs, v.Trash}
	v.Conflicts = &Conflicts{s, v.Items, v.Paths, v.Tree}
	v.History = &History{s, v.Attrs, v.Trash, v.Tree}
	return v
}
