package sim

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// Local files are kept out of the oracle's account of what devices share, so each rule
// there also says that they have no effect on others. To that account a name that
// becomes local is deleted, and one that becomes shared is made. Local files themselves
// are judged from one listing of their device to the next.

// rules are those of any .movefsignore, whatever its bytes.
type rules struct{}

func readRules(chunk.Ref) (folder.Rules, error) { return rules{}, nil }

func ignored(name string) bool { return name == "l" || name == "b~" }

func (rules) IncludesGit() bool { return false }

func (rules) Match(path string, _ bool) (folder.Rule, bool) {
	return folder.Rule{}, ignored(folder.BaseName(path))
}

// isLocal says whether something that is given a name in dir becomes local.
func (op *operation) isLocal(dir *node, name string) verdict {
	if target := dir.child(name); dir.local || target != nil && !target.local {
		if dir.local {
			return yes
		}
		return no
	}
	if file := op.before.root.child(folder.RulesName); file == nil || !regular(file) {
		return no
	}
	for n := dir; !ignored(name); name, n = n.name, n.parent {
		if n.parent == nil {
			return no
		}
		if n.isItem() {
			return unsure // it is judged by the path that it came from
		}
	}
	return yes
}

// ignore is movefs ignore, without the rule that it adds.
func (op *operation) ignore() bool {
	n := op.findFile(op.step.path)
	if n == nil || n.isItem() || n.local {
		return false
	}
	hosted := op.hostedWithin(n)
	outcome, err := op.d.MakeLocal(n.place(), op.d.caller())
	op.accepted(err, true)
	op.expectLike(n.place(), n).local = yes
	op.noteTreeDeleted(n, hosted)
	op.follow(outcome)
	return true
}

// hostedWithin returns the directories that have merged into each at or below top.
func (op *operation) hostedWithin(top *node) map[*node][]*file {
	hosted := map[*node][]*file{}
	for _, n := range op.before.nodes {
		if n.isDir() && n.within(top) {
			hosted[n] = op.hostedBy(n)
		}
	}
	return hosted
}

// noteTreeDeleted notes the delete of all that is shared at or below top.
func (op *operation) noteTreeDeleted(top *node, hosted map[*node][]*file) {
	for _, n := range op.before.nodes {
		switch {
		case !n.within(top):
		case n.isDir():
			op.then(func() { op.noteDirectoryGivenUp(n, hosted[n]) })
		default:
			op.noteDeleted(n, nil)
		}
	}
}

// noteDirectoryGivenUp notes the delete of a directory with all that the user saw in it. It
// comes straight back for anything else, which what had merged into it need not.
func (op *operation) noteDirectoryGivenUp(n *node, hosted []*file) {
	if op.d.view.find(n.ID) == nil {
		op.noteDeleted(n, hosted)
		return
	}
	op.oracle.file(n.ID).givenUp.add(op.oracle.now)
	for _, guest := range hosted {
		if hostOf(op.d, guest.id) != n.ID {
			guest.deleted.add(op.oracle.now)
		}
	}
}

// coversSomething reports whether a local entry on d has a shared one's name.
func (d *device) coversSomething() bool {
	return d.view.hasLocals() && slices.ContainsFunc(must(d.Conflicts()), func(c folder.Conflict) bool { return c.Covered })
}

// checkLocalsStay follows a change that no user of d made. Each local entry keeps its
// name, its directory and its bytes, or is in _conflicts, or has gone to the trash with
// its directory.
func (o *oracle) checkLocalsStay(d *device, before *view) {
	for _, was := range before.all {
		if !was.local {
			continue
		}
		stays := func(n *node) bool {
			same := n.ID == was.ID && (n.label() == was.label() || !folder.IsLocal(n.ID)) || !folder.IsLocal(was.ID)
			// Directories that were shown as one can part, and the entry was in one of them.
			parted := func() bool {
				return n.name == was.name && o.file(n.parent.ID).family() == o.file(was.parent.ID).family()
			}
			return n.local && same && (n.isAt(d, was.place()) || n.isItem() || was.isItem() || parted())
		}
		if !slices.ContainsFunc(d.view.all, stays) && !inTrash(d, was) {
			fail(LocalKept, "%v has lost its local %v: %v", d, was, d.view)
		}
	}
}

// checkLocalsKept follows a command, which may move a local file or put it in the trash.
func checkLocalsKept(d *device, before *view) {
	for _, was := range before.all {
		if folder.IsLocal(was.ID) && d.view.find(was.ID) == nil && !inTrash(d, was) {
			fail(LocalKept, "%v has lost its local %v: %v", d, was, d.view)
		}
	}
}

func inTrash(d *device, was *node) bool {
	return was.isDir() || slices.ContainsFunc(look(d, crdt.Trash, folder.TrashName).all, func(n *node) bool {
		return n.Kind == was.Kind && n.stem() == was.stem() && (n.label() == was.label() || !folder.IsLocal(was.ID))
	})
}

// dropLocals deletes all local entries of d, after which it must show what the others do.
func (w *world) dropLocals(d *device) {
	for d.view.hasLocals() {
		n := d.view.all[slices.IndexFunc(d.view.all, func(n *node) bool { return n.local && len(n.children) == 0 })]
		if n.isDir() {
			check(d.Rmdir(n.parent.ID, n.name, 0))
		} else {
			must(d.Unlink(n.parent.ID, n.name, folder.Caller{}))
		}
		w.refresh(d)
	}
}
