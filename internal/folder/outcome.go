package folder

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// Who lost a clash or an edit is read from the state. A local change that would
// alter the answer records it first, in the same transaction: deleting f must
// not uncover the other f, and a merged directory moves as a whole.

// recordClash records the outcome for every entry that lost e's name.
func (f *Folder) recordClash(e *entry) {
	if e.slot.Dir.IsZero() {
		return
	}
	claimants := f.claimants(e.slot)
	if len(claimants) < 2 || e.slot.Name == "" {
		return
	}
	var outcomes []func()
	for _, loser := range claimants[1:] {
		it, kept := f.keptItem(loser)
		switch {
		case loser.deleted():
		case kept:
			outcomes = append(outcomes, func() { f.moveToConflicts(it) })
		case loser.kind == Directory:
			outcomes = append(outcomes, func() { f.moveQuietly(loser, Name{Dir: claimants[0].id}, automatic) })
		default:
			outcomes = append(outcomes, func() { f.dropDuplicate(loser) })
		}
	}
	for _, record := range outcomes {
		record()
	}
	f.settle()
}

// recordDuplicates precedes an edit of e, which would make equal files differ.
func (f *Folder) recordDuplicates(e *entry) {
	if !e.slot.Dir.IsZero() && slices.ContainsFunc(f.claimants(e.slot), f.hiddenDuplicate) {
		f.recordClash(e)
	}
}

// recordLoss makes an entry that _conflicts shows a child of the conflict node.
func (f *Folder) recordLoss(e *entry) {
	f.recordClash(e)
	if it, kept := f.keptItem(e); kept && e.place().Parent != crdt.Conflict {
		f.moveToConflicts(it)
		f.settle()
	}
}

func (f *Folder) moveToConflicts(it item) {
	d := f.moveQuietly(it.entry, Name{crdt.Conflict, it.name}, automatic)
	d.cause, d.at = it.cause, it.at
}

func (f *Folder) dropDuplicate(e *entry) {
	sameFile := func(other *entry) bool { return other != e && other.file == e.file && !other.deleted() }
	if x := f.file(e.file); !slices.ContainsFunc(f.claimants(e.slot), sameFile) {
		equal := *x.current() // whatever the mount shows of x, this is what the other file has
		f.unlinkVersions(x, &equal)
	}
	f.moveQuietly(e, Name{crdt.Trash, e.lastName()}, automatic)
}

// recordEdits gives each losing version of x a file of its own, but for one that
// the user sees under x's name.
func (f *Folder) recordEdits(x *file, seen *version) {
	for _, it := range f.losers(x) {
		if seen == nil || it.version.content != seen.content {
			f.splitOff(it)
		}
	}
}

// splitOff makes a losing version a file in the conflict node. Its IDs are the
// version's stamp, so devices that do this at once make one file.
func (f *Folder) splitOff(it item) *entry {
	from, v := it.file, *it.version
	before := from.snapshot()
	complete := !slices.Contains(from.missing, v.stamp)
	from.heads = slices.DeleteFunc(from.heads, func(head version) bool { return head.content == v.content && !head.dropped() })
	f.trackContent(from, before)
	f.touch(from)
	f.fileChanged(from)

	x := f.file(it.id)
	x.merge(&fileState{kind: from.kind, name: it.name, target: from.target, rdev: from.rdev, created: v.at, attributes: from.attributes})
	x.numbers[mtimeNumber] = register[uint64]{}
	v.inode, v.unlinked, v.drops = NodeID{}, false, 0
	before = x.snapshot()
	if x.head(v.stamp) == nil {
		x.addHead(v)
	}
	if complete {
		before.heads = append(before.heads, v)
	}
	f.trackContent(x, before)
	f.touch(x)

	it.entry = f.entry(it.id)
	f.link(it.entry, x.id, x.kind)
	f.moveToConflicts(it)
	return it.entry
}

// take returns the entry with a name, ready to be moved or deleted. It is nil
// for a note.
func (f *Folder) take(n Name) (*entry, error) {
	if n.Dir != crdt.Conflict {
		return f.find(n)
	}
	it, err := f.namedItem(n.Name)
	if err != nil || it.note {
		return nil, err
	}
	return f.takeItem(it), nil
}

func (f *Folder) takeItem(it item) *entry {
	f.tx.announce = true
	if it.entry != nil {
		f.recordLoss(it.entry)
		return it.entry
	}
	e := f.splitOff(it)
	f.settle()
	return e
}

// discard settles a conflict in favour of what has the name. That choice counts
// as work on the winner, so that it survives someone else choosing the loser.
func (f *Folder) discard(it item, sweep Sweep) Outcome {
	if it.note {
		f.closeNotes(it.entry)
		return Outcome{}
	}
	winner := f.winner(it)
	e := f.takeItem(it)
	if winner != nil && winner.kind != Directory && f.holder(winner.slot) == winner {
		f.moveQuietly(winner, Name{winner.place().Parent, winner.place().Name}, 0)
	}
	return f.deleteTree(e, sweep)
}

func (f *Folder) deleteTree(e *entry, sweep Sweep) Outcome {
	if e.kind == Directory {
		f.eachKey(idKey(slotTable, e.id), func(key string) {
			if child := f.holder(Name{e.id, key[1+idBytes:]}); child != nil && child.slot.Name != "" {
				f.deleteTree(child, sweep)
			}
		})
		f.settle()
	}
	return f.delete(e, sweep)
}

// winner returns the entry that has the name that it lost, or nil.
func (f *Folder) winner(it item) *entry {
	if it.note {
		return nil
	}
	if it.entry == nil {
		return f.anyLink(it.file)
	}
	if e, err := f.find(Name{it.cause.parent, it.name}); err == nil {
		return e
	}
	return nil
}
