package sim

import (
	"errors"
	"slices"
	"strconv"

	"github.com/movefs/movefs/internal/folder"
)

const usualMode = 0o644

func (op *operation) create() bool {
	dir, name := op.destination(op.step.path)
	if dir == nil {
		return false
	}
	file, l := folder.NewFile{Kind: folder.Regular, Mode: usualMode, By: op.d.caller()}, label(op.step.number)
	switch op.step.verb {
	case "mkdir":
		file.Kind, l = folder.Directory, noContent
	case "symlink":
		file.Kind, file.Target = folder.Symlink, strconv.Itoa(op.step.number)
	}
	var s saving
	if file.Kind == folder.Regular {
		s = op.savingAt(name, nil)
	}
	a, err := op.d.Create(name.Dir, name.Name, file)
	if !op.accepted(err, dir.child(name.Name) == nil) {
		return true
	}
	if op.step.verb == "write" {
		must(op.d.Write(a.ID, folder.Edit{Base: a.Version, Amend: true, Content: l.ref()}))
	}
	defer op.follow(a.Outcome)
	if s.check(a.Outcome) {
		s.note(l)
		op.expect(name, file.Kind, l).local = no
		return true
	}
	f := op.oracle.file(a.ID)
	if p := op.d.process; p != nil {
		p.created[a.ID] = op.mark()
	}
	f.made, f.isDir = true, file.Kind == folder.Directory
	op.notePlaced(f, f.links[0], name)
	op.noteWritten(f, l)
	op.expect(name, file.Kind, l).local = op.isLocal(dir, name.Name)
	return true
}

func (op *operation) notePlaced(f *file, l *link, name folder.Name) {
	f.placed.add(op.oracle.now)
	l.place = append(l.place, setting{step: op.oracle.now, place: name})
}

func (op *operation) noteWritten(f *file, l label) {
	if l != noContent {
		op.oracle.content(f, l).written.add(op.oracle.now)
		f.written.add(op.oracle.now)
		op.noteOwnVersion(f, l)
	}
}

func (op *operation) noteReplaced(file folder.NodeID, l label) {
	c := op.oracle.content(op.oracle.file(file), l)
	if c.released.add(op.oracle.now); !op.hasLeft(file, c) {
		c.replaced.add(op.oracle.now)
	}
}

// hasLeft reports whether another file shows c, or was made for it and then deleted.
// A version may have lost, and have become a file of its own, while a writer held it or
// it stood in for missing content. That delete, and not this step, then decides whether
// it is gone.
func (op *operation) hasLeft(id folder.NodeID, c *content) bool {
	seen := op.d.held(id)
	if n := op.before.find(id); n != nil && !op.d.holds(id) {
		seen = n.Version
	}
	deletedCopy := func(f *file) bool {
		return f.id != id && f.id == folder.NodeID(seen) && f.deleted.and(op.d.knows).any()
	}
	return slices.ContainsFunc(c.files, deletedCopy) || slices.ContainsFunc(op.before.nodes, func(n *node) bool { return n.ID != id && c.shownAt(n) })
}

// write is the shell's >. All handles of a file share one version.
func (op *operation) write() bool {
	n := op.findFile(op.step.path)
	switch {
	case n == nil:
		return op.create()
	case n.Kind != folder.Regular:
		return false
	case op.d.holds(n.ID):
		op.publish(op.d.writer)
	default:
		op.publish(&writer{file: n.ID, base: n.Version, label: n.label()})
	}
	return true
}

func (op *operation) publish(w *writer) {
	l := label(op.step.number)
	a, err := op.d.Write(w.file, folder.Edit{Base: w.base, Amend: w.wrote, Content: l.ref(), MTime: folder.Time(l)})
	if folder.IsLocal(w.file) && errors.Is(err, folder.ErrNotFound) && op.before.find(w.file) == nil {
		op.refused = true // it has left the trash for good
		return
	}
	op.accepted(err, true)
	op.oracle.outlived = op.oracle.outlived || op.oracle.reclaimed && op.before.find(w.file) == nil
	op.noteReplaced(w.file, w.label)
	f := op.oracle.file(w.file)
	op.noteWritten(f, l)
	op.oracle.noteVersion(f, a.Version, l)
	if n := op.before.find(w.file); n == nil || n.Version != w.base {
		f.forked = true
	}
	w.base, w.label, w.wrote, op.edited = a.Version, l, true, w.file
	op.then(func() {
		hidden := slices.ContainsFunc(op.d.view.all, func(n *node) bool { return n.label() == l }) // by a file that it now equals
		if n := op.d.view.find(w.file); n != nil && n.label() != l || n == nil && op.before.find(w.file) != nil && !hidden {
			fail(LocalEffect, "after %v, the file shows %v", op.step, n)
		}
	})
}

func (op *operation) useWriter() bool {
	d := op.d
	if op.step.verb == "flush" {
		if d.writer != nil {
			op.publish(d.writer)
		}
		return d.writer != nil
	}
	d.writer = nil
	if n := op.findFile(op.step.path); n != nil && n.Kind == folder.Regular {
		d.writer = &writer{file: n.ID, base: n.Version, label: n.label()}
		check(d.PrepareWrite(n.ID))
		if n.isItem() { // opening a kept version for writing is work on it
			return op.accepted(nil, true)
		}
	}
	return false
}

// setAttribute sets the mode or the extended attribute, or with 0 removes the latter.
func (op *operation) setAttribute() bool {
	n := op.findFile(op.step.path)
	if n == nil {
		return false
	}
	f, s := op.oracle.file(n.ID), setting{step: op.oracle.now, number: op.step.number % 256}
	op.edited = n.ID
	switch mode := uint32(s.number); {
	case op.step.verb == "chmod":
		_, err := op.d.SetAttr(n.ID, folder.AttrChange{Mode: &mode})
		op.accepted(err, true)
		f.mode = append(f.mode, s)
	case s.number != 0:
		op.accepted(op.d.SetXattr(n.ID, xattrName, []byte{byte(s.number)}, folder.XattrAny), true)
		f.xattr = append(f.xattr, s)
	default:
		if had := xattr(op.d, n.ID) != 0; op.accepted(op.d.RemoveXattr(n.ID, xattrName), had) {
			f.xattr = append(f.xattr, s)
		}
	}
	return true
}

func (op *operation) link() bool {
	n := op.findFile(op.step.path)
	dir, name := op.destination(op.step.to)
	if n == nil || dir == nil {
		return false
	}
	s := op.savingAt(name, n)
	made, err := op.d.Link(n.ID, name.Dir, name.Name, op.d.caller())
	if !op.accepted(err, !n.isDir() && dir.child(name.Name) == nil) {
		return true
	}
	linked := &linking{mark: op.mark(), name: name}
	e := op.expectLike(name, n)
	if e.local = op.isLocal(dir, name.Name); s.check(made.Outcome) {
		s.note(op.d.sees(n))
		e.local = no
	} else if made.ID == n.ID && !op.isLocalNow(name) {
		linked.link = op.noteLinked(op.oracle.file(n.ID), name)
	}
	if op.follow(made.Outcome); op.d.process != nil {
		op.d.process.linked[made.ID] = linked
	}
	return true
}

// isLocalNow asks the folder which side the step has put a name on. The step's
// expectations hold that answer to the rules.
func (op *operation) isLocalNow(name folder.Name) bool {
	return slices.ContainsFunc(must(op.d.List(name.Dir, "", wholeListing)), func(e folder.DirEntry) bool { return e.Name == name.Name && e.Local })
}

func (op *operation) noteLinked(f *file, name folder.Name) *link {
	added := &link{}
	f.links = append(f.links, added)
	op.notePlaced(f, added, name)
	return added
}
