package index

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Chores is what an Update has found that local entries may have to follow.
type Chores struct {
	Deleted  []folder.NodeID // directories that still list something
	Revived  []folder.NodeID // directories that have left the trash
	Unshared []folder.NodeID // files that have local names, and a shared one that is deleted or hidden
	Nameless []folder.NodeID // local files that have lost all their entries to damage
}

// TakeChores returns and clears the chores.
func (ix *Index) TakeChores() Chores {
	chores := ix.chores
	ix.chores = Chores{}
	return chores
}

// noteChores is called when e has its new slot, and is still listed in the trash as it was.
func (ix *Index) noteChores(e *record.Entry) {
	c := &ix.chores
	if parent := e.Slot.Dir; e.IsLocal() && !record.Fixed(parent) && ix.tx.Entry(parent).Deleted() {
		c.Deleted = append(c.Deleted, parent)
	}
	switch {
	case !e.IsDir():
		if e.Slot.Dir.IsZero() {
			ix.noteUnshared(e)
		}
	case e.Deleted():
		c.Deleted = append(c.Deleted, e.ID)
	case e.Due != 0:
		c.Revived = append(c.Revived, e.ID)
	}
}

// noteUnshared is called for an entry that may be shown nowhere.
func (ix *Index) noteUnshared(e *record.Entry) {
	if !e.IsDir() && !e.IsLocal() && !e.File.IsZero() && ix.tx.File(e.File).Links.Local > 0 {
		ix.chores.Unshared = append(ix.chores.Unshared, e.File)
	}
}

// listBuried lists a local entry that went to the trash with its directory under that.
func (ix *Index) listBuried(e *record.Entry) {
	var key string
	if moves := e.Node.Moves(); e.IsLocal() && len(moves) > 1 && e.Flagged(moves[0], record.WithDirectory) {
		key = record.IDKey(record.BuriedTable, moves[1].Parent) + record.IDString(e.ID)
	}
	if key != e.BuriedKey {
		ix.tx.MoveKey(e.BuriedKey, key)
		e.BuriedKey = key
	}
}

// EachBuried visits the local entries that went to the trash with dir. Visit may write.
func (ix *Index) EachBuried(dir folder.NodeID, visit func(*record.Entry)) {
	ix.tx.EachKey(record.IDKey(record.BuriedTable, dir), func(key string) { visit(ix.tx.Entry(record.LastID(key))) })
}

// Repoint makes the local entry e a name of another file.
func (ix *Index) Repoint(e *record.Entry, to *record.File) {
	from := ix.tx.File(e.File)
	ix.setListed(e, false)
	ix.tx.MoveKey(e.LinkKey, "")
	CountLink(&from.Links, e.LinkKey, -1)
	if !e.Slot.Dir.IsZero() {
		ix.leaveSlot(e) // so that caches hear of the name
	}
	e.File, e.LinkKey = to.ID, ""
	ix.tx.Keep(from)
	ix.tx.Keep(e)
	ix.EntryChanged(e)
}

func isRulesName(name string) bool {
	return slices.Contains([]string{folder.RulesName, folder.GitRulesName}, name)
}

func (ix *Index) listRules(slot folder.Name, taken bool) {
	if key := record.IDKey(record.RulesTable, slot.Dir) + slot.Name; taken {
		ix.tx.Set(key, record.Present())
	} else {
		ix.tx.Remove(key)
	}
}

// ListAllRules fills RulesTable in a state of a release that did not keep it.
func (ix *Index) ListAllRules() {
	var slots []folder.Name
	ix.tx.Scan(record.SlotTable, "", func(key string, _ []byte) bool {
		if isRulesName(record.AfterID(key)) {
			slots = append(slots, record.SlotOf(key))
		}
		return true
	})
	for _, slot := range slots {
		ix.listRules(slot, true)
	}
}
