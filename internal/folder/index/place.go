package index

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// place makes the index agree with e's move in force.
func (ix *Index) place(e *record.Entry) {
	was, now := e.Slot, ix.SlotOf(e)
	if was != now && !was.Dir.IsZero() {
		ix.leaveSlot(e)
		now = ix.SlotOf(e) // those left behind may have merged, e's new parent among them
	}
	if e.Slot = now; now.Dir.IsZero() {
		ix.setHost(e, e.ID)
		ix.setListed(e, ix.Live(e))
	} else {
		ix.updateSlot(now, e)
	}
	ix.noteChores(e)
	ix.listTrashed(e)
	ix.dateDirectories(e, was.Dir)
	ix.tx.Keep(e)
}

// Forget takes an entry out of the index and drops its state. Its children stay
// where they are, and so appear in _conflicts.
func (ix *Index) Forget(e *record.Entry) {
	if e.IsDir() {
		for _, orphan := range ix.allClaimants(e.ID) {
			ix.FlagsChanged(orphan)
		}
		dir := ix.tx.EditDirectory(e.ID)
		dir.Changed, dir.Relisted = record.Moment{}, 0
	}
	if !e.Slot.Dir.IsZero() {
		ix.leaveSlot(e) // while its kind still says how it was counted
	}
	e.Forget(ix.tx.Tree())
	ix.FlagsChanged(e)
	ix.Links.follow(e)
	ix.SurvivalChanged(ix.tx.File(e.File))
}

func (ix *Index) leaveSlot(e *record.Entry) {
	was := e.Slot
	e.Slot = folder.Name{}
	ix.updateSlot(was, e)
}

// updateSlot adds e to a slot or removes it, as e.Slot says, and ranks the claimants.
func (ix *Index) updateSlot(slot folder.Name, e *record.Entry) {
	before := ix.Claimants(slot)
	after := slices.DeleteFunc(slices.Clone(before), func(other *record.Entry) bool { return other == e })
	if e.Slot == slot {
		after = append(after, e)
	}
	slices.SortFunc(after, ByClaim)
	if !slices.Equal(before, after) {
		ix.storeSlot(slot, before, after)
	}
	orphaned, shared := !ix.IsDirectory(slot.Dir), sameSide(after, false)
	for i, claimant := range after {
		host := claimant.ID
		if slot.Name == "" {
			host = slot.Dir
		} else if !claimant.IsLocal() && merges(shared[0], claimant) {
			host = shared[0].ID
		}
		ix.setHost(claimant, host)
		_, note := claimant.OpenNote()
		ix.setListed(claimant, note || host == claimant.ID && (i > 0 || orphaned))
		ix.tx.Keep(claimant) // whether it is hidden, and so its file's count of links, may have changed
		if i > 0 {
			ix.noteUnshared(claimant)
		}
	}
}

func merges(a, b *record.Entry) bool { return a.IsDir() && b.IsDir() && a.WhereMade() && b.WhereMade() }

func (ix *Index) storeSlot(slot folder.Name, before, after []*record.Entry) {
	ix.tx.SetClaimants(slot, before, after)
	if slot.Name == "" || len(before) > 0 && len(after) > 0 && before[0] == after[0] {
		return
	}
	dir := ix.tx.EditDirectory(slot.Dir)
	dir.Count(before, -1)
	dir.Count(after, 1)
	ix.noteRelisted(dir)
	if isRulesName(slot.Name) {
		dir.RulesKnown = false
		ix.listRules(slot, len(after) > 0)
	}
}

// setHost has e's children indexed under another directory.
func (ix *Index) setHost(e *record.Entry, host folder.NodeID) {
	old := e.HostID()
	if old == host {
		return
	}
	for _, child := range ix.Children(e) {
		ix.FlagsChanged(child)
	}
	if old != e.ID {
		dir := ix.tx.EditDirectory(old)
		dir.Guests = slices.DeleteFunc(dir.Guests, func(id folder.NodeID) bool { return id == e.ID })
	}
	if e.Host = (folder.NodeID{}); host != e.ID {
		e.Host = host
		dir := ix.tx.EditDirectory(host)
		dir.Guests = append(dir.Guests, e.ID)
	}
}
