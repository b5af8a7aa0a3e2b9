package sim

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// The checks here need no account of the history.

// checkLinks compares link counts and notes with the listing.
func checkLinks(v *view) {
	for _, n := range v.all {
		want := 2
		switch {
		case n.ID == crdt.Conflict:
			continue
		case n.isNote() && v.root.resolve(strings.TrimPrefix(n.Target, "../")) == nil:
			fail(ValidTree, "the note %v leads nowhere", n)
		case !n.isDir():
			want = 0
			for _, other := range v.all {
				if other.ID == n.ID {
					want++
				}
			}
		}
		if !n.local && (n.parent.local || folder.IsLocal(n.ID)) {
			fail(ValidTree, "%v is shared, but depends on something local", n)
		}
		if n.local && !folder.IsLocal(n.ID) && v.names(n.ID) == 0 {
			fail(ValidTree, "%v is the only name of a shared file", n)
		}
		for i := range n.children {
			if n.children[i].isDir() {
				want++
			}
		}
		if int(n.Links) != want {
			fail(ValidTree, "%v has %d links, not %d", n, n.Links, want)
		}
	}
}

// checkLookups compares the listing with the other ways to reach a file.
func checkLookups(d *device) {
	for _, n := range d.view.all {
		if a, err := d.Lookup(n.parent.ID, n.name); err != nil || portable(a) != portable(*n.Attr) {
			fail(ValidTree, "%v lists %v as %+v, but looks it up as %+v (%v)", d, n, *n.Attr, a, err)
		}
		if a, err := d.Stat(n.ID); err != nil || portable(a) != portable(*n.Attr) {
			fail(ValidTree, "%v lists %v as %+v, but describes it as %+v (%v)", d, n, *n.Attr, a, err)
		}
		if n.isDir() && must(d.Parent(n.ID)) != n.parent.ID {
			fail(ValidTree, "on %v, .. of %v is another directory", d, n)
		}
	}
}

func checkIndex(d *device) {
	if problems := must(d.Check(nil)); len(problems) > 0 {
		fail(SoundIndex, "on %v: %q", d, problems)
	}
}

// portable clears what may differ between devices: the times that each works
// out from the changes that it happened to see.
func portable(a folder.Attr) folder.Attr {
	if a.Kind == folder.Directory {
		a.ATime, a.MTime = 0, 0
	}
	a.CTime, a.Volatile = 0, false
	return a
}

func checkSame(rule Rule, across string, a, b *view) {
	checkAlike(rule, across, a, b, portable)
}

// checkAlike compares two views by what comparable leaves of their attributes.
func checkAlike(rule Rule, across string, a, b *view, comparable func(folder.Attr) folder.Attr) {
	if !slices.EqualFunc(a.all, b.all, func(x, y *node) bool { return x.name == y.name && x.parent.ID == y.parent.ID }) {
		fail(rule, "listings differ across %s:\n\t%v\n\t%v", across, a, b)
	}
	for i, n := range a.all {
		if other := b.all[i]; comparable(*n.Attr) != comparable(*other.Attr) {
			fail(rule, "%v differs across %s:\n\t%+v\n\t%+v", n, across, *n.Attr, *other.Attr)
		}
	}
}

// checkConverged compares every device with one. Each device expires its own
// trash and has its own local files there, so that is compared only if none has.
func (w *world) checkConverged(model *device) {
	if slices.ContainsFunc(w.devices, func(d *device) bool { return d.view.hasLocals() }) {
		return // the end of the history compares them without those
	}
	conflicts, trash := must(model.Conflicts()), look(model, crdt.Trash, folder.TrashName)
	for _, d := range w.devices {
		if d == model {
			continue
		}
		across := model.String() + " and " + d.String()
		checkAlike(Converge, across, model.view, d.view, w.oracle.portable)
		if !w.oracle.reclaimed && !w.oracle.hadLocals {
			checkSame(Converge, across, trash, look(d, crdt.Trash, folder.TrashName))
		}
		if theirs := must(d.Conflicts()); !w.oracle.reclaimed && !slices.Equal(conflicts, theirs) {
			fail(Converge, "conflicts differ across %s:\n\t%+v\n\t%+v", across, conflicts, theirs)
		}
		for _, n := range d.view.nodes {
			if regular(n) && !w.oracle.reclaimed && !slices.Equal(must(d.History(n.path())), must(model.History(n.path()))) {
				fail(Converge, "the history of %v differs across %s", n, across)
			}
			if xattr(d, n.ID) != xattr(model, n.ID) {
				fail(Converge, "the extended attribute of %v differs across %s", n, across)
			}
		}
	}
}

// portable also clears the number of an inode that has passed between files. It is kept
// only on the device where that happened.
func (o *oracle) portable(a folder.Attr) folder.Attr {
	if o.file(a.ID).renumbered || o.hadLocals {
		a.Inode = 0
	}
	return portable(a)
}

// checkDigests fails if devices that have had the same changes would take each other for damaged.
func (w *world) checkDigests() {
	digest := must(engine.Digest(w.devices[0].store))
	for _, d := range w.devices[1:] {
		if must(engine.Digest(d.store)) != digest {
			fail(Converge, "the digests of the records differ across %v and %v", w.devices[0], d)
		}
	}
}

const xattrName = "user.x"

// xattr returns the one byte of a file's extended attribute, or 0 if it has none.
func xattr(r lister, id folder.NodeID) int {
	if value, err := r.Xattr(id, xattrName); err == nil {
		return int(value[0])
	}
	return 0
}

// checkAnnounced fails if a cache of all of before, less what changes names,
// differs from what d shows now.
func checkAnnounced(d *device, before *view, changes folder.Changes) {
	eachChange(before, d.view, func(name folder.Name, was, is *node) {
		if (was == nil || is == nil || was.ID != is.ID) && !before.find(name.Dir).Volatile && !slices.Contains(changes.Names, name) {
			fail(FreshCache, "%v did not announce that %v became %v", d, was, is)
		}
	})
	for _, was := range before.all {
		if was.Volatile || slices.Contains(changes.Files, was.ID) ||
			slices.ContainsFunc(changes.Names, func(name folder.Name) bool { return name.Dir == was.ID }) {
			continue
		}
		if is := d.view.find(was.ID); is != nil && !is.Volatile && *is.Attr != *was.Attr {
			fail(FreshCache, "%v did not announce a change to %v:\n\t%+v\n\t%+v", d, was, *was.Attr, *is.Attr)
		}
	}
}
