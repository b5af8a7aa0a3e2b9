package rewind

import (
	"cmp"
	"fmt"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/restore"
)

// Run carries out steps of a Plan, within one transaction. If that fails, the Plan is spent.
// The folder may have changed since the plan was made, so each step looks first.
type Run struct {
	Side
	Editor   *edit.Editor
	Restorer *restore.Restorer
	Plan     *Plan
	By       folder.Caller
}

// Step carries out the step of Plan.Differences[i]. Lacks says why its Content is not
// here, or is nil. The file then keeps the content that it has.
func (r Run) Step(i int, lacks error) {
	var err error
	if i < len(r.Plan.targets) {
		err = r.bringBack(r.Plan.targets[i], lacks)
	} else {
		s := r.Plan.strays[i-len(r.Plan.targets)]
		err = r.evict(r.Tx.Entry(s.entry), r.Tx.Entry(s.entry).Slot.Dir)
	}
	if d := r.Plan.Differences[i]; err != nil {
		r.Plan.Skipped = append(r.Plan.Skipped, folder.Skipped{Path: cmp.Or(d.Was, d.Is), Cause: err})
	}
}

func (r Run) bringBack(t *target, lacks error) error {
	if t.entry.IsZero() && lacks != nil {
		return lacks
	}
	expected := t.entry.IsZero() || r.asExpected(r.Tx.Entry(t.entry))
	if !t.placed {
		if err := r.place(t); err != nil {
			return err
		}
	}
	file := t.entry
	if file != crdt.Root {
		file = r.Tx.Entry(t.entry).File
	}
	x, err := r.Editor.Writable(r.Index.HostOf(file))
	if err != nil {
		return folder.ErrChangedMeanwhile
	}
	now := r.looksOf(x.ID)
	switch {
	case now.content == t.file.content:
	case lacks != nil:
		return lacks
	case !expected:
		return folder.ErrChangedMeanwhile
	}
	t.file.giveBack(r.Editor, x, now)
	r.expect(r.Tx.Entry(t.entry))
	return nil
}

// asExpected reports whether the file of an entry has not been written to since the plan was made.
func (r Run) asExpected(e *record.Entry) bool {
	version, planned := r.Plan.versions[e.File]
	return !planned || version == r.shown(e)
}

// expect follows the plan's own change to a file, which may have further names.
func (r Run) expect(e *record.Entry) { r.Plan.versions[e.File] = r.shown(e) }

// place puts t's entry, or a new one, at its name.
func (r Run) place(t *target) error {
	slot, err := r.slotOf(t)
	if err != nil {
		return err
	}
	if holder := r.Index.Holder(slot); holder != nil && holder.ID != t.entry {
		if err := r.vacate(holder); err != nil {
			return err
		}
	}
	if holder := r.Index.Holder(slot); holder != nil {
		if t.placed = holder.ID == t.entry; t.placed {
			return nil
		}
		return folder.ErrChangedMeanwhile // a version that nobody here has seen has brought it back
	}
	switch e := r.Tx.Entry(t.entry); {
	case t.entry.IsZero():
		t.entry = r.Editor.Create(slot, t.file.NewFile).ID
	case e.Deleted() && (e.IsDir() || !r.shown(e).IsZero()):
		r.Editor.BringBack(e, slot, r.shown(e))
	case r.Index.Live(e):
		err = r.move(e, slot)
	default:
		err = folder.ErrChangedMeanwhile
	}
	t.placed = err == nil
	return err
}

func (r Run) slotOf(t *target) (slot folder.Name, err error) {
	slot = t.slot
	switch {
	case t.path == r.Plan.path:
		slot.Dir, err = r.Restorer.Directories(folder.DirName(t.path))
	case t.parent != nil && !t.parent.placed:
		err = folder.ErrNoDirectory
	case t.parent != nil:
		slot.Dir = t.parent.entry
	}
	if err != nil {
		return slot, err
	}
	if slot, err = r.Views.Tree.Slot(slot); err != nil || folder.IsLocal(slot.Dir) {
		return slot, folder.ErrNoDirectory
	}
	return slot, nil
}

func (r Run) move(e *record.Entry, slot folder.Name) error {
	if it, kept := r.Views.Items.Kept(e); kept {
		e = r.Editor.Own(it)
	}
	return r.Editor.Move(e, slot, nil, r.By)
}

// vacate frees the name that an entry has.
func (r Run) vacate(e *record.Entry) error {
	switch r.Plan.fates[e.ID].(type) {
	case *stray:
		return r.evict(e, e.Slot.Dir)
	case *target:
		return r.setAside(e, e.Slot.Dir)
	}
	if e.IsLocal() { // it may have come back with its directory
		return folder.ErrLocalThere
	}
	return folder.ErrChangedMeanwhile
}

// setAside gives an entry a passing name in a directory, until its own step comes.
func (r Run) setAside(e *record.Entry, dir folder.NodeID) error {
	for n := 1; ; n++ {
		slot := folder.Name{Dir: dir, Name: fmt.Sprintf("%.50s.rewinding-%s-%d", e.Slot.Name, folder.Stamp(e.ID), n)}
		if r.Index.Holder(slot) == nil {
			return r.move(e, slot)
		}
	}
}

// evict sends a stray home or to the trash. The targets that are below it go to refuge.
func (r Run) evict(e *record.Entry, refuge folder.NodeID) (err error) {
	s, _ := r.Plan.fates[e.ID].(*stray)
	if !r.hasItsName(e) {
		return nil
	}
	if s != nil && !s.home.Dir.IsZero() {
		if e.Slot == s.home {
			return nil
		}
		if slot, err := r.Views.Tree.FreeSlot(s.home); err == nil && r.move(e, slot) == nil {
			return nil
		}
	}
	if !r.asExpected(e) {
		return folder.ErrChangedMeanwhile
	}
	if e.IsDir() {
		r.Tx.EachKey(record.IDKey(record.SlotTable, e.ID), func(key string) {
			child := r.Index.Holder(record.SlotOf(key))
			if child == nil || child.IsLocal() || record.AfterID(key) == "" {
				return
			}
			if _, isTarget := r.Plan.fates[child.ID].(*target); isTarget {
				err = cmp.Or(err, r.setAside(child, refuge))
			} else {
				err = cmp.Or(err, r.evict(child, refuge))
			}
		})
	}
	if err == nil {
		r.Editor.DeleteTree(e, r.By)
		r.expect(e)
	}
	return err
}
