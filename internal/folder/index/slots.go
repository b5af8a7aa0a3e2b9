package index

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// A slot is a name in a directory, with every live entry that claims it. The
// first claimant keeps the name. Directories that merge with it are its guests,
// and it is their host: their children are indexed as its own. Once a merge is
// recorded, the guest is the host's child under the empty name.
//
// Local entries come first, and so cover the shared ones on this device. They never
// merge with or hide another, and the shared ones are ranked as if they were not there.

// FirstName is below every name, and above the empty one that guests have.
const FirstName = "\x00"

// Claimants returns the entries in a slot, the one that keeps the name first.
func (ix *Index) Claimants(slot folder.Name) []*record.Entry {
	return ix.tx.Entries(ix.tx.Get(record.SlotKey(slot)))
}

// Rivals returns the claimants of a slot that are local, or those that are not.
func (ix *Index) Rivals(slot folder.Name, local bool) []*record.Entry {
	return sameSide(ix.Claimants(slot), local)
}

func sameSide(claimants []*record.Entry, local bool) []*record.Entry {
	locals := 0
	for locals < len(claimants) && claimants[locals].IsLocal() {
		locals++
	}
	if local {
		return claimants[:locals]
	}
	return claimants[locals:]
}

// Covered reports whether e has its name on every device where no local entry has.
func (ix *Index) Covered(e *record.Entry) bool {
	if e.IsLocal() || !e.Listed || e.Slot.Name == "" {
		return false
	}
	claimants := ix.Claimants(e.Slot)
	i := slices.Index(claimants, e)
	return i > 0 && claimants[i-1].IsLocal()
}

// Holder returns the entry that keeps a slot's name, or nil.
func (ix *Index) Holder(slot folder.Name) *record.Entry {
	if ids := ix.tx.Get(record.SlotKey(slot)); len(ids) > 0 {
		return ix.tx.Entry(record.IDAt(ids, 0))
	}
	return nil
}

// SlotOf returns the slot that e's move in force puts it in, or the zero Name.
func (ix *Index) SlotOf(e *record.Entry) folder.Name {
	place := e.Place()
	if !ix.Live(e) || place.Parent == crdt.Conflict {
		return folder.Name{}
	}
	return folder.Name{Dir: ix.HostOf(place.Parent), Name: place.Name}
}

// Children returns the indexed entries whose move in force puts them in dir.
func (ix *Index) Children(dir *record.Entry) []*record.Entry {
	return slices.DeleteFunc(ix.allClaimants(dir.HostID()), func(e *record.Entry) bool { return e.Place().Parent != dir.ID })
}

func (ix *Index) allClaimants(host folder.NodeID) (all []*record.Entry) {
	if dir := ix.tx.Directory(host); dir.Names == 0 && len(dir.Guests) == 0 {
		return nil
	}
	ix.tx.Scan(record.IDKey(record.SlotTable, host), "", func(_ string, ids []byte) bool {
		all = append(all, ix.tx.Entries(ids)...)
		return true
	})
	return all
}

// Hidden reports whether an equal file has a better claim to e's name. The two
// then count as one file, and e is not shown anywhere.
func (ix *Index) Hidden(e *record.Entry) bool { return ix.ShownFor(e) != e }

// ShownFor returns the entry that hides e, or else e.
func (ix *Index) ShownFor(e *record.Entry) *record.Entry {
	if e.IsDir() || e.IsLocal() || e.Slot.Dir.IsZero() {
		return e
	}
	for _, other := range ix.Rivals(e.Slot, false) {
		if other == e {
			break
		}
		if other.Kind == e.Kind && ix.tx.File(e.File).Equal(&ix.tx.File(other.File).FileState) {
			return other
		}
	}
	return e
}

// ShownLinks counts the entries of x that are neither deleted nor hidden, local ones too.
func (ix *Index) ShownLinks(x *record.File) int {
	hidden := func(e *record.Entry) bool { return e != nil && e.Listed && !e.Deleted() && ix.Hidden(e) }
	n := ix.Links.CountLive(x) + x.Links.Local
	if hidden(ix.Links.First(x)) {
		n--
	}
	for _, id := range x.Links.Listed {
		if hidden(ix.tx.Entry(id)) {
			n--
		}
	}
	return n
}

// ByClaim orders claimants: local before shared, directories before files, and then the
// later move first.
func ByClaim(a, b *record.Entry) int {
	if order := cmp.Or(trueFirst(a.IsLocal(), b.IsLocal()), trueFirst(a.IsDir(), b.IsDir())); order != 0 {
		return order
	}
	return cmp.Or(b.Place().Stamp.Compare(a.Place().Stamp), b.ID.Compare(a.ID))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}
