package edit

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Programs save a file by putting a new inode at its name. That is taken as an edit
// of the file, so that it follows a concurrent move, conflicts with a concurrent edit
// and continues the history. The file stays with the name. If the old inode has other
// names, they become a new file with the old bytes.

// saver recognises and makes saves.
type saver struct{ *Editor }

// save is a file whose name is about to get a new inode.
type save struct {
	target *record.Entry
	seen   *record.Version // the old inode's bytes; nil if their details are gone
	undo   []folder.Stamp  // the moves that took the name away, newest first

	// oldName, unless zero, is a further name that the old inode gets.
	oldName      folder.Name
	oldNameLocal bool
}

// over returns the save of a file that still has its name, if there can be one.
func (sv saver) over(target *record.Entry, by folder.Caller) (save, bool) {
	if target.Kind != folder.Regular || target.IsLocal() {
		return save{}, false
	}
	s := save{target: target, seen: seenVersion(sv.tx.File(target.File), by.Held)}
	return s, sv.canPart(s)
}

// into returns the save of the file that has left a slot. There is none if another
// device has moved it meanwhile, or has had a delete of it here taken back.
func (sv saver) into(slot folder.Name, v vacancy) (save, bool) {
	e := sv.tx.Entry(v.entry)
	x := sv.tx.File(e.File)
	if !e.Exists() || len(x.Heads) == 0 || !e.Deleted() && !sv.hasItsName(e) {
		return save{}, false
	}
	s := save{target: e, seen: sv.writtenSince(x, v), oldName: e.Slot}
	for _, m := range e.Node.Moves() {
		switch {
		case e.Node.Undone(m.Stamp):
			if m.Stamp.Origin == sv.tx.Config.Origin && m.Stamp.Compare(v.after) > 0 && !e.Flagged(m, record.Retracted) {
				return save{}, false
			}
		case m.Stamp.Compare(v.after) <= 0:
			back := !record.Fixed(m.Parent) || m.Parent == crdt.Root
			return s, back && len(s.undo) > 0 && slot == folder.Name{Dir: sv.index.HostOf(m.Parent), Name: m.Name} && sv.canPart(s)
		case m.Stamp.Origin != sv.tx.Config.Origin:
			return save{}, false
		default:
			s.undo = append(s.undo, m.Stamp)
		}
	}
	return save{}, false
}

// writtenSince returns the bytes of the inode that left a name: those that it had, or
// what was written to it here since. An edit from elsewhere was meant for the name.
func (sv saver) writtenSince(x *record.File, v vacancy) *record.Version {
	for _, head := range x.Heads {
		if head.Stamp.Origin == sv.tx.Config.Origin && head.Stamp.Compare(v.newest) > 0 && !head.Dropped() {
			return &head
		}
	}
	return v.seen
}

// hasItsName reports whether a directory shows e, rather than _conflicts or nothing.
func (sv saver) hasItsName(e *record.Entry) bool {
	return e.Slot.Name != "" && sv.index.IsDirectory(e.Slot.Dir) && sv.index.Holder(e.Slot) == e
}

// otherNames returns the live entries of e's file besides e, and whether each has its name.
func (sv saver) otherNames(e *record.Entry) (others []*record.Entry, plain bool) {
	others = slices.DeleteFunc(sv.index.Links.AllLive(sv.tx.File(e.File)), func(other *record.Entry) bool { return other == e })
	return others, !slices.ContainsFunc(others, func(other *record.Entry) bool { return !sv.hasItsName(other) })
}

// canPart reports whether the old inode's other names can become a file of their own.
func (sv saver) canPart(s save) bool {
	others, plain := sv.otherNames(s.target)
	return plain && (s.seen != nil || len(others) == 0 && s.oldName.Name == "")
}

// accepts reports whether source is newly made: it is local, or it was never moved, and
// was made just now by the caller, or on this device after the version that it replaces.
// Another device's edit of source must move with it, so then it is no save either.
func (sv saver) accepts(s save, source *record.Entry, justMade bool, by folder.Caller) bool {
	from := sv.tx.File(source.File)
	saved := seenVersion(from, by.Held)
	if source.Kind != folder.Regular || from.ID == s.target.File || saved == nil || len(from.Heads) != 1 || from.Heads[0].Stamp != saved.Stamp {
		return false
	}
	if _, plain := sv.otherNames(source); !plain || !sv.hasItsName(source) {
		return false
	}
	if from.IsLocal() {
		return true
	}
	made, isNew := folder.Stamp(from.ID), len(source.Node.Moves()) == 1 && (source.WhereMade() || source.IsLocal())
	if remade(source, saved) && saved.Inode.Origin == saved.Stamp.Origin {
		made, isNew = saved.Stamp, true
	}
	return isNew && sv.tx.Author(made.Origin).Device == sv.tx.Config.Device && (justMade || s.seen == nil || made.Compare(s.seen.Stamp) > 0)
}

// remade reports whether the last thing that happened to e's name was a save that created
// the inode of v. So it is with a temporary name that a program uses again and again.
func remade(e *record.Entry, v *record.Version) bool {
	for _, m := range e.Node.Moves() {
		if e.Restated(m) == m.Stamp {
			return folder.NodeID(m.Stamp) == v.Inode && e.Flagged(m, record.Retracted)
		}
	}
	return false
}

// byCreating saves an empty file with the attributes of n. It returns the file that the
// old inode has become, or nil.
func (sv saver) byCreating(s save, n folder.NewFile) *record.File {
	blank := record.File{}
	blank.Numbers[record.Mode].Value = uint64(n.Mode & 0o7777)
	blank.Numbers[record.UID].Value = uint64(n.UID)
	blank.Numbers[record.GID].Value = uint64(n.GID)
	left := sv.part(s)
	now := sv.tx.Config.Now()
	sv.finish(s, &blank, Successor{Version: record.Version{MTime: now, At: now, Blank: true, Inode: folder.NodeID(s.undo[0])}, Complete: true})
	return left
}

// What becomes of the source's name in a save.
const (
	dropSource = false
	keepSource = true
)

// from saves the content, attributes and inode of source's file, which goes without a
// trace. Its other names become the target's. It returns the file that the old inode
// has become, or nil.
func (sv saver) from(s save, source *record.Entry, keep bool, by folder.Caller) *record.File {
	sv.step(subject{moved: [2]move{{entry: source}}}, func() {})
	from, to := sv.tx.File(source.File), sv.tx.File(s.target.File)
	saved := seenVersion(from, by.Held)
	next := Successor{
		Version:  record.Version{Content: saved.Content, MTime: from.ModTime(saved.Stamp, saved.MTime), Inode: from.GiveAway(saved)},
		Complete: !from.Lacks(saved.Stamp),
	}
	if !by.Refreshes.IsZero() {
		next.Refreshes = cmp.Or(s.seen.Refreshes, s.seen.Stamp)
	}
	attributes, wasRemade := record.File{FileState: from.FileState}, remade(source, saved)
	names, _ := sv.otherNames(source)
	if keep {
		names = append(names, source)
	} else {
		sv.consume(source, saved)
	}
	left := sv.part(s)
	if wasRemade { // other devices know that inode as the source's, and may have edited it
		to.Inodes.Heir, to.Inodes.Inherited = folder.NodeID(sv.tx.Clock.Next().Stamp), next.Inode
		next.Inode = to.Inodes.Heir
	}
	to.Welcome(next.Inode)
	for _, e := range names {
		if e.IsLocal() {
			sv.keeper.Repoint([]*record.Entry{e}, to)
		} else {
			sv.moves.insertLink(to, e.Slot, false)
			sv.consume(e, saved)
		}
	}
	version := sv.finish(s, &attributes, next)
	outcome := sv.tx.Outcome()
	outcome.Heirs = append(outcome.Heirs, folder.Heir{From: from.ID, To: to.ID, Version: version})
	return left
}

// consume deletes a name of a file whose version has been saved in another.
func (sv saver) consume(e *record.Entry, saved *record.Version) {
	if e.IsLocal() {
		sv.keeper.Drop(e)
		return
	}
	sv.moves.unlinkVersions(sv.tx.File(e.File), saved)
	sv.moves.move(e, folder.Name{Dir: crdt.Trash, Name: e.LastName()}).Flags = record.Automatic
}

// part puts the target back at its name, and gives the old inode's other names a file
// of their own, which it returns. Without such names it returns nil.
func (sv saver) part(s save) (left *record.File) {
	x := sv.tx.File(s.target.File)
	var slots []folder.Name // of the shared names
	var locals []*record.Entry
	others, _ := sv.otherNames(s.target)
	for _, e := range others {
		if e.IsLocal() {
			locals = append(locals, e)
		} else {
			slots = append(slots, e.Slot)
			sv.moves.dissolve(e)
		}
	}
	if s.oldName.Name != "" && !s.oldNameLocal {
		slots = append(slots, s.oldName)
	}
	sv.retract(s.target, s.undo)
	if len(others) == 0 && s.oldName.Name == "" {
		sv.unlinked(x)
		return nil
	}
	left = sv.keeper.Inherit(x, s.seen, len(slots) == 0)
	for _, slot := range slots {
		sv.moves.name(left, slot)
	}
	if sv.keeper.Repoint(locals, left); s.oldNameLocal {
		sv.moves.insertLink(left, s.oldName, true)
	}
	return left
}

// finish gives the target's file the new inode's attributes and version, whose stamp it returns.
func (sv saver) finish(s save, attributes *record.File, next Successor) folder.Stamp {
	x := sv.tx.File(s.target.File)
	if s.seen != nil {
		next.Base = s.seen.Stamp
	}
	sv.copyAttributes(attributes, x)
	sv.tx.Outcome().Saved = x.ID
	return sv.Publish(x, next)
}

// copyAttributes sets only those that differ, so that a concurrent change to
// another one applies too. It is no step: a repair before the new version is there could
// find only a deleted one, and delete the name again.
func (sv saver) copyAttributes(from, to *record.File) {
	for _, n := range [...]record.Number{record.Mode, record.UID, record.GID} {
		if value := from.Numbers[n].Value; value != to.Numbers[n].Value {
			sv.putNumber(to, n, value)
		}
	}
	if atime := &from.Numbers[record.ATime]; atime.IsSet() {
		sv.putNumber(to, record.ATime, atime.Value)
	}
	for _, x := range slices.Concat(from.Xattrs, to.Xattrs) {
		want, wanted := from.Xattr(x.Name)
		if have, had := to.Xattr(x.Name); have != want || had != wanted {
			sv.putXattr(to, x.Name, want, !wanted)
		}
	}
}

// retract takes back moves of e. Undo marks do that without beating a concurrent move.
func (sv saver) retract(e *record.Entry, moves []folder.Stamp) {
	if len(moves) == 0 {
		return
	}
	sv.tx.Tree().MergeUndo(crdt.Undo{Node: e.ID, Moves: moves})
	for _, stamp := range moves {
		e.Detail(stamp).Flags |= record.Replaced | record.Retracted
	}
	sv.tx.Touch(e)
	sv.index.EntryChanged(e)
	sv.keepPlace(e)
}

// keepPlace states e's place again if it is about to be forgotten. Each retracted
// move, here or on another device, uses up one of the moves that an entry keeps. An
// entry with none is left alone, as a place stated again beats a concurrent move for a time.
func (sv saver) keepPlace(e *record.Entry) {
	const room = record.PreviousParents - 2
	if moves, place := e.Node.Moves(), e.Place(); e.EverRetracted() && len(moves) > room+1 && place.Stamp.Compare(moves[room].Stamp) < 0 {
		original := e.Restated(place)
		sv.moves.restate(e, record.Automatic).Cause.Lost = original
	}
}
