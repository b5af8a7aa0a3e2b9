package sim

import (
	"path"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// operation is a user's step. Its methods call the folder, say what POSIX
// expects of that, and tell the oracle what the user saw and did.
type operation struct {
	oracle *oracle
	d      *device
	step   Step
	before *view
	tally  Tally
	time   folder.Time // on the device's clock

	refused  bool
	expected []*expectation
	outcome  folder.Outcome
	edited   folder.NodeID // may change under all its names
	// meant holds what linksAt said of each name before the step, if the step can change that.
	meant map[*node][]*link
	// uncertain is set if the user saw an older version than the device had. The
	// newer one is unseen work, and may stay where the user expects none.
	uncertain bool
	// covers is set if a local entry has a shared one's name, which may then come to be shown.
	covers bool
	// command is set if the mount did not ask for the change, so must be told of it.
	command bool
	// afterwards run once the device has been listed again.
	afterwards []func()
}

// expectation is what a name must show; a zero kind is nothing.
type expectation struct {
	name  folder.Name
	kind  folder.Kind
	label label

	local   verdict
	inode   uint64        // unless zero
	notFile folder.NodeID // which it must no longer name
}

func (e *expectation) metBy(n *node) bool {
	if n == nil {
		return e.kind == 0
	}
	return n.Kind == e.kind && n.label() == e.label && (e.inode == 0 || n.Inode == e.inode) && n.ID != e.notFile &&
		(e.local == unsure || n.local == (e.local == yes))
}

func (w *world) operate(d *device, s Step) bool {
	op := &operation{oracle: w.oracle, d: d, step: s, before: d.view, tally: w.options.Tally, time: w.time + d.skew}
	op.covers = d.coversSomething()
	op.uncertain = d.behind() || op.covers
	if !op.run() {
		return false
	}
	w.list(d)
	changes := d.TakeNews().Changes
	if op.refused {
		checkSame(LocalEffect, "a refused "+string(s.verb), op.before, d.view)
		return false
	}
	for _, finish := range op.afterwards {
		finish()
	}
	w.noteUnlinked(op.before, d.view)
	op.noteHeirs()
	op.noteSideEffects()
	op.noteDismissals()
	if op.command {
		d.disturb()
		checkLocalsKept(d, op.before)
	} else {
		op.checkEffect(changes)
		changes = op.withWhatItNamed(changes)
	}
	checkAnnounced(d, op.before, changes)
	w.oracle.judge(d)
	return true
}

func (op *operation) then(finish func()) { op.afterwards = append(op.afterwards, finish) }

// run reports whether the folder was asked for a change.
func (op *operation) run() bool {
	switch op.step.verb {
	case "mkdir", "touch", "symlink":
		return op.create()
	case "write":
		return op.write()
	case "open", "flush", "close":
		return op.useWriter()
	case "chmod", "xattr":
		return op.setAttribute()
	case "ln":
		return op.link()
	case "rm", "rmdir":
		return op.remove()
	case "mv":
		return op.move()
	case "ignore":
		return op.ignore()
	case "trash":
		return op.moveToTrash()
	case "keep":
		return op.moveToConflicts()
	case "exchange":
		return op.exchange()
	case "keep-current", "keep-other", "keep-both":
		return op.resolve()
	case "restore":
		return op.restore()
	case "revert":
		return op.revert()
	}
	return false
}

// find returns what a path names, in the trash too, or nil.
func (op *operation) find(p string) *node {
	if below, ok := strings.CutPrefix(p, folder.TrashName+"/"); ok {
		return look(op.d, crdt.Trash, folder.TrashName).root.resolve(below)
	}
	if n := op.before.root.resolve(p); n != nil && n.parent != nil && n.ID != crdt.Conflict {
		return n
	}
	return nil
}

// findFile is find for what can be changed in place.
func (op *operation) findFile(p string) *node {
	if n := op.find(p); n != nil && !n.isNote() && !n.inTrash() {
		return n
	}
	return nil
}

// destination returns the directory of a path, or nil, and the name in it.
func (op *operation) destination(p string) (*node, folder.Name) {
	dirPath, name := path.Split(p)
	dir := op.before.root.resolve(dirPath)
	if dir == nil || !dir.isDir() || dir.ID == crdt.Conflict || name == folder.ConflictsName || strings.HasPrefix(name, "@") {
		return nil, folder.Name{}
	}
	return dir, folder.Name{Dir: dir.ID, Name: name}
}

// accepted compares the folder's answer with POSIX's, and reports whether the step took effect.
func (op *operation) accepted(err error, allowed bool) bool {
	if allowed != (err == nil) {
		fail(LocalEffect, "%v: the error is %v, in %v", op.step, err, op.before)
	}
	if op.refused = !allowed; allowed {
		op.oracle.begin(op.d)
	}
	return allowed
}

func (op *operation) expect(name folder.Name, kind folder.Kind, l label) *expectation {
	if v := op.vacancyAt(name); v != nil {
		v.doubt = true
	}
	e := &expectation{name: name, kind: kind, label: l, local: unsure}
	op.expected = append(op.expected, e)
	return e
}

// expectLike expects a name to show what n did, with its inode number.
func (op *operation) expectLike(name folder.Name, n *node) *expectation {
	e := op.expect(name, n.Kind, n.label())
	if !n.isItem() && !n.inTrash() {
		e.inode = n.Inode
	}
	return e
}

func (op *operation) expects(name folder.Name) bool {
	return slices.ContainsFunc(op.expected, func(e *expectation) bool { return e.name == name })
}

// checkEffect fails unless the expected names changed as expected, and no other
// did. A write to a file that was deleted elsewhere brings back names, which
// must be announced.
func (op *operation) checkEffect(changes folder.Changes) {
	for _, e := range op.expected {
		if n := op.d.view.at(e.name); !e.metBy(n) && !op.uncertain {
			fail(LocalEffect, "after %v, %q shows %v, not %+v", op.step, e.name.Name, n, *e)
		}
	}
	revived := !op.edited.IsZero() && op.before.find(op.edited) == nil
	eachChange(op.before, op.d.view, func(name folder.Name, was, is *node) {
		switch {
		case op.expects(name):
		case was != nil && is != nil && was.ID == is.ID && (is.ID == op.edited || op.uncertain):
		case was != nil && is != nil && op.inherits(was, is):
		case (revived || op.uncertain) && (slices.Contains(changes.Names, name) || op.before.find(name.Dir).Volatile):
		default:
			fail(LocalEffect, "%v also turned %v into %v", op.step, was, is)
		}
	})
}

// inherits reports whether a name shows the inode that it did, which has passed to another file.
func (op *operation) inherits(was, is *node) bool {
	id := was.ID
	if was.local && !folder.IsLocal(id) && !op.edited.IsZero() && op.d.view.names(id) == 0 && folder.IsLocal(is.ID) {
		id = is.ID // the write made two files equal, and so hid its last shared name
	}
	for _, heir := range op.outcome.Heirs {
		if heir.From == id {
			id = heir.To
		}
	}
	return id == is.ID && was.local == is.local && (was.label() == is.label() && was.Inode == is.Inode || op.uncertain)
}

// withWhatItNamed adds what the kernel drops by itself after a system call: the
// names and the files that the call was about.
func (op *operation) withWhatItNamed(changes folder.Changes) folder.Changes {
	changes.Files = append(changes.Files, op.edited)
	for _, e := range op.expected {
		changes.Names = append(changes.Names, e.name)
		for _, n := range [...]*node{op.before.at(e.name), op.d.view.at(e.name)} {
			if n != nil {
				changes.Files = append(changes.Files, n.ID)
			}
		}
	}
	return changes
}

// noteSideEffects notes what the step may have kept. Whatever _conflicts shows
// stays there when the user changes the entry that it lost to.
func (op *operation) noteSideEffects() {
	for _, n := range op.before.nodes {
		if n.isItem() && !n.isNote() && !n.isDir() {
			op.oracle.contentAt(n).kept.add(op.oracle.now)
		}
	}
	for _, c := range op.oracle.contents {
		if saw := op.oracle.steps[op.oracle.now].saw; c.writes(saw) > 1 || c.saved.and(saw).any() && op.oracle.mostCopies(op.d, c) > 1 {
			c.joined.add(op.oracle.now)
		}
	}
	for _, n := range op.d.view.nodes {
		if !n.isNote() && (op.before.find(n.ID) == nil || op.uncertain && op.oracle.file(n.ID).deleted.has(op.oracle.now)) {
			op.oracle.file(n.ID).chosen.add(op.oracle.now)
		}
	}
}
