package index

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// ConflictTable lists the entries and versions that may belong in _conflicts. A
// key starts with the tag that is part of the name there, so that a lookup reads
// no other item.

// TagLength is the length of a Tag.
const TagLength = 8

// Tag returns a few letters that stand for an ID, the same on every device.
func Tag(id folder.NodeID) string {
	const digits = "0123456789abcdefghjkmnpqrstvwxyz"
	var tag [TagLength]byte
	bits := record.Hash(id)
	for i := range tag {
		tag[i], bits = digits[bits%32], bits/32
	}
	return string(tag[:])
}

// ListedEntryKey returns the key that lists an entry.
func ListedEntryKey(id folder.NodeID) string { return conflictKey(id, record.EntryTable) }

// ListedVersionKey returns the key that lists a version. Its value is the file's ID.
func ListedVersionKey(stamp folder.Stamp) string {
	return conflictKey(folder.NodeID(stamp), record.FileTable)
}

func conflictKey(id folder.NodeID, table string) string {
	return record.ConflictTable + Tag(id) + record.IDString(id) + table
}

// SplitListedKey returns the entry's ID or the version's stamp that a key lists.
func SplitListedKey(key string) (id folder.NodeID, isVersion bool) {
	return record.IDAt(key, len(record.ConflictTable)+TagLength), strings.HasSuffix(key, record.FileTable)
}

func (ix *Index) setListed(e *record.Entry, listed bool) {
	if e.Listed == listed {
		return
	}
	if e.Listed = listed; listed {
		ix.tx.Set(ListedEntryKey(e.ID), record.Present())
	} else {
		ix.tx.Remove(ListedEntryKey(e.ID))
	}
	ix.Links.followListing(e)
}

// listFile lists the versions of x that may be in conflict. A file with no name
// and no unseen work is listed for reclaiming.
func (ix *Index) listFile(x *record.File) {
	named := ix.Links.Named(x)
	if x.IsLocal() {
		if x.Exists() && !named {
			ix.chores.Nameless = append(ix.chores.Nameless, x.ID)
		}
		return
	}
	var listed []folder.Stamp
	if len(x.Heads) > 1 || !named {
		for _, v := range x.Heads {
			listed = append(listed, v.Stamp)
		}
	}
	if !slices.Equal(listed, x.Listed) {
		for _, stamp := range x.Listed {
			ix.tx.Remove(ListedVersionKey(stamp))
		}
		for _, stamp := range listed {
			ix.tx.Set(ListedVersionKey(stamp), record.AppendID(nil, x.ID))
		}
		x.Listed = listed
		ix.tx.Keep(x)
	}
	if x.Exists() && !named && !x.UnseenVersion() && x.ID != crdt.Root {
		ix.tx.SetDue(x, record.AtOnce)
		ix.tx.OweAck(x)
	} else {
		ix.tx.SetDue(x, 0)
	}
}
