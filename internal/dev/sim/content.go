package sim

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// content is the account of some bytes in one file. Equal bytes in another file
// have an account of their own. Two accounts become one only when the files are
// seen to be related: by a save, by a version that one lost to the other, or by
// meeting at one name.
type content struct {
	label label
	files []*file
	// repeats has a step once for each further file that it wrote the bytes to, as sharing a local directory can.
	repeats []int

	written  stepSet
	saved    stepSet // put in another file, by a save by rename
	released stepSet // replaced or deleted by someone who saw it, under any one name
	replaced stepSet // overwritten in its file
	deleted  stepSet // deleted under its last name
	joined   stepSet // anything done on a device that had it twice, from writes or a save
	restored stepSet // brought back by a command, or out of the trash
	kept     stepSet // anything done on a device that had it in _conflicts
}

// content returns the account of l in f.
func (o *oracle) content(f *file, l label) *content {
	for _, c := range o.contents {
		if c.label == l && slices.Contains(c.files, f) {
			return c
		}
	}
	c := &content{label: l, files: []*file{f}}
	o.contents = append(o.contents, c)
	return c
}

func (o *oracle) contentAt(n *node) *content { return o.content(o.file(n.ID), n.label()) }

// unite makes one account of l in two files, and returns it.
func (o *oracle) unite(l label, f, g *file) *content {
	c, other := o.content(f, l), o.content(g, l)
	if c == other {
		return c
	}
	c.files = append(c.files, other.files...)
	c.repeats = slices.AppendSeq(append(c.repeats, other.repeats...), c.written.and(other.written).each)
	theirs := other.sets()
	for i, set := range c.sets() {
		set.join(*theirs[i])
	}
	o.contents = slices.DeleteFunc(o.contents, func(c *content) bool { return c == other })
	return c
}

func (c *content) sets() [8]*stepSet {
	return [...]*stepSet{&c.written, &c.saved, &c.released, &c.replaced, &c.deleted, &c.joined, &c.restored, &c.kept}
}

func (c *content) shownAt(n *node) bool {
	return n.label() == c.label && slices.ContainsFunc(c.files, func(f *file) bool { return f.id == n.ID })
}

// writes counts how often the given steps wrote the content.
func (c *content) writes(among stepSet) int {
	count := c.written.and(among).count()
	for _, step := range c.repeats {
		if among.has(step) {
			count++
		}
	}
	return count
}

// shared reports whether the content was written more than once. Equal versions
// count as one, so the oracle cannot tell which of them is shown.
func (c *content) shared() bool { return c.writes(c.written) > 1 }

// noteVersion notes that f shows a version. One that was made in another file
// lost to an edit there, and f is the copy that _conflicts keeps.
func (o *oracle) noteVersion(f *file, version folder.Stamp, l label) {
	first, known := o.versions[version]
	if !known {
		first = firstSighting{f, o.now}
		o.versions[version] = first
	}
	o.unite(l, first.file, f)
}

// observeContents notes which files show which versions on d, and which of them
// may hide an equal file.
func (o *oracle) observeContents(d *device) {
	for _, n := range d.view.nodes {
		if l := n.label(); l != noContent {
			o.noteVersion(o.file(n.ID), n.Version, l)
		} else if !n.isDir() && !n.isNote() {
			o.file(n.ID).twinned = true // a symlink that a note left; the oracle does not follow its target
		}
	}
	for _, n := range d.view.nodes {
		if !n.isDir() && !n.isNote() {
			o.observeTwins(d, n)
		}
	}
}

// observeTwins looks for files that n may hide: they have held the same bytes as
// its file, have had its name, and are not shown under all their names.
func (o *oracle) observeTwins(d *device, n *node) {
	type twin struct {
		*file
		label label
	}
	var twins []twin
	f := o.file(n.ID)
	for _, mine := range o.contents {
		if !slices.Contains(mine.files, f) {
			continue
		}
		for _, c := range o.contents {
			if c.label != mine.label {
				continue
			}
			for _, g := range c.files {
				if !folder.IsLocal(g.id) && d.view.names(g.id) < len(g.links) && g.mayClaim(d, n) {
					twins = append(twins, twin{g, c.label})
				}
			}
		}
	}
	for _, t := range twins {
		t.twinned = true
		o.unite(t.label, f, t.file)
	}
}
