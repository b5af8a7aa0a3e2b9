package edit

import (
	"cmp"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Programs save a file by writing a new one and putting it in the old one's
// place. That is taken as an edit of the old file, so that it follows a
// concurrent move, conflicts with a concurrent edit and continues the history.

// isSave reports whether source was made on this device, after the version of
// target that the user sees, and never moved.
func (ed *Editor) isSave(source, target *record.Entry, held folder.Held) bool {
	if source.Kind != folder.Regular || target.Kind != folder.Regular || !source.WhereMade() || len(source.Node.Moves()) > 1 {
		return false
	}
	// Another device's edit of the source must move with it, so that is no save.
	from := ed.tx.File(source.File)
	if saved := seenVersion(from, held); saved == nil || len(from.Heads) != 1 || from.Heads[0].Stamp != saved.Stamp {
		return false
	}
	seen := seenVersion(ed.tx.File(target.File), held)
	return ed.tx.Author(source.ID.Origin).Device == ed.tx.Config.Device && (seen == nil || folder.Stamp(source.File).Compare(seen.Stamp) > 0)
}

func (ed *Editor) soleName(e *record.Entry) bool {
	return ed.index.Links.CountLive(ed.tx.File(e.File)) == 1
}

// save gives target's file the content, attributes and inode number of source's,
// and deletes source without a trace. It is part of a step that moves source.
func (ed *Editor) save(source, target *record.Entry, held folder.Held) folder.Outcome {
	from, to := ed.tx.File(source.File), ed.tx.File(target.File)
	saved := seenVersion(from, held)
	next := Successor{
		Version:  record.Version{Content: saved.Content, MTime: from.ModTime(saved.Stamp, saved.MTime), Inode: cmp.Or(saved.Inode, from.ID)},
		Complete: !from.Lacks(saved.Stamp),
	}
	if seen := seenVersion(to, held); seen != nil {
		next.Base = seen.Stamp
	}
	ed.copyAttributes(from, to)
	stamp := ed.Publish(to, next)
	ed.moves.unlinkVersions(from, saved)
	ed.moves.move(source, folder.Name{Dir: crdt.Trash, Name: source.LastName()}).Flags = record.Automatic
	return folder.Outcome{Unlinked: to.ID, Saved: from.ID, Version: stamp}
}

// copyAttributes sets only those that differ, so that a concurrent change to
// another one applies too.
func (ed *Editor) copyAttributes(from, to *record.File) {
	for _, n := range [...]record.Number{record.Mode, record.UID, record.GID} {
		if value := from.Numbers[n].Value; value != to.Numbers[n].Value {
			ed.SetNumber(to, n, value)
		}
	}
	if atime := &from.Numbers[record.ATime]; atime.IsSet() {
		ed.SetNumber(to, record.ATime, atime.Value)
	}
	for _, x := range slices.Concat(from.Xattrs, to.Xattrs) {
		want, wanted := from.Xattr(x.Name)
		if have, had := to.Xattr(x.Name); have != want || had != wanted {
			ed.SetXattr(to, x.Name, want, !wanted)
		}
	}
}

// isBackupName reports whether to is the name under which vim keeps the file at
// from while it saves.
func isBackupName(from, to folder.Name) bool {
	name, suffixed := strings.CutSuffix(to.Name, "~")
	return suffixed && from == folder.Name{Dir: to.Dir, Name: name}
}

// Unlink is Delete for what is not a directory. It recognises the last step of how
// vim saves: rename f to f~, write a new f, delete f~. It then takes back the
// rename, and saves the new f over the old.
func (ed *Editor) Unlink(e *record.Entry, by folder.Caller) (outcome folder.Outcome) {
	saved := ed.savedOverBackup(e, by.Held)
	if saved == nil {
		return ed.Delete(e, by)
	}
	ed.step(subject{moved: [2]move{{entry: e}, {entry: saved}}}, func() {
		outcome = ed.save(saved, e, by.Held)
		ed.retract(e)
	})
	return outcome
}

// savedOverBackup returns the new f, given the entry of f~, or nil.
func (ed *Editor) savedOverBackup(backup *record.Entry, held folder.Held) *record.Entry {
	place, moves := backup.Place(), backup.Node.Moves()
	if place.Stamp.Origin != ed.tx.Config.Origin || place != moves[0] {
		return nil
	}
	i := slices.IndexFunc(moves[1:], func(m crdt.Move) bool { return !backup.Node.Undone(m.Stamp) })
	if i < 0 || moves[1+i].Parent == crdt.Trash || moves[1+i].Parent == crdt.Conflict {
		return nil
	}
	before := folder.Name{Dir: ed.index.HostOf(moves[1+i].Parent), Name: moves[1+i].Name}
	if !isBackupName(before, backup.Slot) {
		return nil
	}
	saved := ed.index.Holder(before)
	if saved == nil || folder.Stamp(saved.ID).Compare(place.Stamp) < 0 || !ed.isSave(saved, backup, held) || !ed.soleName(saved) || !ed.soleName(backup) {
		return nil
	}
	return saved
}

// retract takes back e's last move. An undo mark does that without beating a
// concurrent move.
func (ed *Editor) retract(e *record.Entry) {
	last := e.Place().Stamp
	ed.tx.Tree().MergeUndo(crdt.Undo{Node: e.ID, Moves: []folder.Stamp{last}})
	e.Detail(last).Flags |= record.Replaced
	ed.tx.Touch(e)
	ed.index.EntryChanged(e)
	ed.keepPlace(e)
}

// keepPlace states e's place again if it is about to be forgotten. Each retracted
// move, here or on another device, uses up one of the moves that an entry keeps.
func (ed *Editor) keepPlace(e *record.Entry) {
	const room = record.PreviousParents - 2
	if moves := e.Node.Moves(); len(moves) > room+1 && e.Place().Stamp.Compare(moves[room].Stamp) < 0 {
		ed.moves.restate(e, record.Automatic)
	}
}
