package folder

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// Programs save a file by writing a new one and putting it in the old one's
// place. That is taken as an edit of the old file, so that it follows a
// concurrent move, conflicts with a concurrent edit and continues the history.

// isSave reports whether source was made on this device, after the version of
// target that the user sees, and never moved.
func (f *Folder) isSave(source, target *entry) bool {
	if source.kind != Regular || target.kind != Regular || !source.whereMade() || len(source.node.Moves()) > 1 {
		return false
	}
	// Another device's edit of the source must move with it, so that is no save.
	from := f.file(source.file)
	if saved := f.seenVersion(from); saved == nil || len(from.heads) != 1 || from.heads[0].stamp != saved.stamp {
		return false
	}
	seen := f.seenVersion(f.file(target.file))
	return f.author(source.id.Origin).device == f.config.Device && (seen == nil || Stamp(source.file).Compare(seen.stamp) > 0)
}

func (f *Folder) soleName(e *entry) bool { return f.liveLinks(f.file(e.file)) == 1 }

// save gives target's file the content, attributes and inode number of
// source's, and deletes source without a trace.
func (f *Folder) save(source, target *entry) Outcome {
	from, to := f.file(source.file), f.file(target.file)
	saved := f.seenVersion(from)
	next := version{content: saved.content, mtime: from.mtime(saved.stamp, saved.mtime), inode: saved.inode}
	if next.inode.IsZero() {
		next.inode = from.id
	}
	f.copyAttributes(from, to)
	var base Stamp
	if seen := f.seenVersion(to); seen != nil {
		base = seen.stamp
	}
	stamp := f.publish(to, base, next, false, !slices.Contains(from.missing, saved.stamp))

	_, open := f.showing[from.id]
	f.unlinkVersions(from, f.seenVersion(from))
	delete(f.showing, from.id)
	f.move(source, Name{crdt.Trash, source.lastName()}).flags = automatic
	delete(f.showing, to.id)
	if open {
		f.showing[to.id] = stamp
	}
	return Outcome{Unlinked: to.id, Saved: from.id, Version: stamp}
}

// copyAttributes sets only those that differ, so that a concurrent change to
// another one applies too.
func (f *Folder) copyAttributes(from, to *file) {
	for _, n := range [...]number{modeNumber, uidNumber, gidNumber} {
		if value := from.numbers[n].value; value != to.numbers[n].value {
			f.setNumber(to, n, value)
		}
	}
	if atime := from.numbers[atimeNumber]; atime.isSet() {
		f.setNumber(to, atimeNumber, atime.value)
	}
	for _, x := range slices.Concat(from.xattrs, to.xattrs) {
		want, wanted := from.xattr(x.name)
		if have, had := to.xattr(x.name); have != want || had != wanted {
			f.setXattr(to, x.name, want, !wanted)
		}
	}
}

// savedOverBackup recognises the last step of how vim and Emacs save: rename f
// to f~, write a new f, delete f~. Given the entry of f~ it returns the new f,
// or nil.
func (f *Folder) savedOverBackup(backup *entry) *entry {
	place, moves := backup.place(), backup.node.Moves()
	if place.Stamp.Origin != f.config.Origin || place != moves[0] {
		return nil
	}
	i := slices.IndexFunc(moves[1:], func(m crdt.Move) bool { return !backup.node.Undone(m.Stamp) })
	if i < 0 {
		return nil
	}
	before := moves[1+i]
	if before.Name+"~" != place.Name || fixed(before.Parent) && before.Parent != crdt.Root || f.hostOf(before.Parent) != backup.slot.Dir {
		return nil
	}
	saved := f.holder(Name{backup.slot.Dir, before.Name})
	if saved == nil || Stamp(saved.id).Compare(place.Stamp) < 0 || !f.isSave(saved, backup) || !f.soleName(saved) || !f.soleName(backup) {
		return nil
	}
	return saved
}

// finishBackupSave takes back the rename to f~, and saves the new f over the old.
func (f *Folder) finishBackupSave(saved, backup *entry) Outcome {
	f.recordClash(backup)
	f.recordClash(saved)
	outcome := f.save(saved, backup)
	f.retract(backup)
	return outcome
}

// retract takes back e's last move. An undo mark does that without beating a
// concurrent move, but uses up one of the moves that the entry keeps; when the
// earlier place is about to be forgotten, it is stated again.
func (f *Folder) retract(e *entry) {
	last := e.place().Stamp
	f.cache.tree.MergeUndo(crdt.Undo{Node: e.id, Moves: []Stamp{last}})
	e.detail(last).flags |= replaced
	f.touch(e)
	f.changed(e)
	if moves, place := e.node.Moves(), e.place(); len(moves) >= previousParents && place.Stamp.Compare(moves[previousParents-2].Stamp) < 0 {
		f.moveQuietly(e, Name{place.Parent, place.Name}, automatic)
	}
}
