package notice

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// changes returns all that a cache must drop after c.
func (n *Notices) changes(c *txn.Change) (changes folder.Changes) {
	if n.call.Frees {
		changes.Names = append(changes.Names, n.call.Names[0]) // it may have come straight back
	}
	for _, name := range c.Names {
		changes.Names = append(changes.Names, name.Slot)
		for _, guest := range n.tx.Directory(name.Slot.Dir).Guests {
			changes.Names = append(changes.Names, folder.Name{Dir: guest, Name: name.Slot.Name})
		}
	}
	for _, r := range c.Records {
		if e, isEntry := r.(*record.Entry); isEntry && e.Host != e.Was.Host && !e.Host.IsZero() {
			changes.Names = n.appendHostsNames(changes.Names, e)
		}
	}
	n.eachFile(c, func(id folder.NodeID) {
		if len(changes.Files) == 0 || changes.Files[len(changes.Files)-1] != id {
			changes.Files = append(changes.Files, id)
		}
	})
	return changes
}

// appendHostsNames adds the names that a directory shows now that it has merged into another.
func (n *Notices) appendHostsNames(names []folder.Name, guest *record.Entry) []folder.Name {
	prefix := record.IDKey(record.SlotTable, guest.Host)
	n.tx.Scan(prefix, prefix+index.FirstName, func(key string, _ []byte) bool {
		names = append(names, folder.Name{Dir: guest.ID, Name: record.AfterID(key)})
		return true
	})
	return names
}

// eachFile visits each file of which c stores a record, an entry or the counts of
// a directory. It leaves out the files that no cache can hold yet.
func (n *Notices) eachFile(c *txn.Change, visit func(folder.NodeID)) {
	consider := func(id folder.NodeID) {
		if !n.neverShown(id) {
			visit(id)
		}
	}
	for _, r := range c.Records {
		switch r := r.(type) {
		case *record.Entry:
			consider(r.File)
		case *record.File:
			consider(r.ID)
		}
	}
	for _, dir := range c.Directories {
		consider(dir.ID)
	}
}

// neverShown reports whether the committed index has none of a file's entries. One
// with all its moves undone is placed by none, but _conflicts lists it.
func (n *Notices) neverShown(id folder.NodeID) bool {
	if record.Fixed(id) || n.tx.Undisturbed(id) { // earlier transactions have indexed their entries
		return false
	}
	e := n.tx.Entry(id)
	return e.Exists() && e.Was.PlacedBy.IsZero() && !e.Was.Listed && (e.IsDir() || !n.tx.File(id).Was.HardLinked)
}

// Foreseen is what a system call names. The kernel updates its own caches for
// that, and dropping them as well would slow every call. So a transaction that
// changes nothing else announces nothing, and any other announces everything.
type Foreseen struct {
	Names [2]folder.Name
	Frees bool // the caller takes Names[0] to be free afterwards
	File  folder.NodeID
}

func (n *Notices) foresees(c *txn.Change) bool {
	call := &n.call
	foreseen := !call.Frees || len(c.Records) == 0
	for _, name := range c.Names {
		if !slices.Contains(call.Names[:], name.Slot) || len(n.tx.Directory(name.Slot.Dir).Guests) > 0 {
			return false
		}
		if call.Frees && name.Slot == call.Names[0] {
			foreseen = name.Is == nil
		}
	}
	n.eachFile(c, func(id folder.NodeID) { foreseen = foreseen && n.names(c, id) })
	return foreseen
}

// names reports whether the call names a file: by its ID, as the directory of one
// of its names, or as what one of them held before c or holds after it.
func (n *Notices) names(c *txn.Change, file folder.NodeID) bool {
	call := &n.call
	is := func(e *record.Entry) bool { return e != nil && e.File == file }
	return file == call.File || file == call.Names[0].Dir || file == call.Names[1].Dir ||
		slices.ContainsFunc(call.Names[:], func(name folder.Name) bool {
			first := slices.IndexFunc(c.Names, func(change txn.NameChange) bool { return change.Slot == name })
			return first >= 0 && is(c.Names[first].Was) || name.Name != "" && is(n.index.Holder(name))
		})
}
