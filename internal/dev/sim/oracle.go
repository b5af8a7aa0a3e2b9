package sim

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// oracle is the account of what users did. It judges a device by the steps that
// the device has heard of, so the rules hold at every moment, not only in the end.
type oracle struct {
	now      int       // the step in hand
	saw      []stepSet // by step: what its device had heard of
	contents []*content
	files    []*file

	skewed     bool // some clock is wrong, so only causality orders steps
	repaired   bool // some device made a change on receiving
	reclaimed  bool
	rolledBack bool
	outlived   bool // a writer wrote to a file that may have been reclaimed
}

// content is the account of one label.
type content struct {
	label label
	files []*file // that have shown it

	written  stepSet
	saved    stepSet // put in another file, by a save by rename
	released stepSet // replaced or deleted by someone who saw it, under any one name
	replaced stepSet // overwritten in its file
	deleted  stepSet // deleted under its last name
	joined   stepSet // anything done on a device that had it twice, from writes or a save
	restored stepSet // brought back by a command, or out of the trash
	kept     stepSet // anything done on a device that had it in _conflicts
}

// file is the account of a directory or a file, whatever it holds.
type file struct {
	id      folder.NodeID
	isDir   bool
	made    bool  // by a step, not out of a conflict
	linked  bool  // has had several names
	wasNote bool  // a symlink that a note left; another may be equal to it
	kin     *file // a directory that it has merged with somewhere, or nil
	host    folder.NodeID
	placed  stepSet // made, moved, linked or restored
	chosen  stepSet // perhaps brought back, or preferred to another in a conflict
	deleted stepSet
	// dismissed a note while it was shown; that sends its entry, as a move does
	dismissed stepSet

	place, mode, xattr register
}

func newOracle() *oracle { return &oracle{} }

// forgetful reports whether a device may be behind what another has reclaimed.
func (o *oracle) forgetful() bool { return o.reclaimed && o.rolledBack || o.outlived }

// begin notes that d takes the step in hand.
func (o *oracle) begin(d *device) {
	for len(o.saw) <= o.now {
		o.saw = append(o.saw, stepSet{})
	}
	o.saw[o.now] = d.knows
	d.knows.add(o.now)
}

// seenBy returns all that any of the steps had heard of.
func (o *oracle) seenBy(steps stepSet) (seen stepSet) {
	for step := range steps.each {
		seen.join(o.saw[step])
	}
	return seen
}

func (o *oracle) content(l label) *content {
	for _, c := range o.contents {
		if c.label == l {
			return c
		}
	}
	c := &content{label: l}
	o.contents = append(o.contents, c)
	return c
}

func (o *oracle) file(id folder.NodeID) *file {
	for _, f := range o.files {
		if f.id == id {
			return f
		}
	}
	f := &file{id: id}
	o.files = append(o.files, f)
	return f
}

// judge checks what d shows against the steps that it has heard of.
func (o *oracle) judge(d *device) {
	o.observe(d)
	for _, f := range o.files {
		o.checkFile(d, f)
	}
	if !d.behind() {
		for _, c := range o.contents {
			o.checkContent(d, c)
		}
	}
}

// noteRevivals follows a repair that has been judged. A delete that was rightly
// taken back stays so, even if it turns out that the unseen work was deleted too.
func (o *oracle) noteRevivals(d *device) {
	d.knows.add(o.now)
	for _, f := range o.files {
		if f.deleted.and(d.knows).any() && d.view.find(f.id) != nil {
			f.chosen.add(o.now)
		}
	}
}

// observe notes which files show which content, and which directories are one on d.
func (o *oracle) observe(d *device) {
	for _, n := range d.view.nodes {
		if l := n.label(); l != noContent {
			o.shows(o.file(n.ID), l)
		} else if !n.isDir() && !n.isNote() {
			o.file(n.ID).wasNote = true
		}
	}
	for _, f := range o.files {
		known := f.placed.and(d.knows).any() || f.chosen.and(d.knows).any() // a restore can make a directory too
		if f.host = f.id; f.isDir && known && d.view.find(f.id) == nil {
			f.host = hostOf(d, f.id)
		}
		if f.host != f.id {
			if a, b := f.family(), o.file(f.host).family(); a != b {
				a.kin = b
			}
		}
	}
}

func (o *oracle) shows(f *file, l label) {
	c := o.content(l)
	if !slices.Contains(c.files, f) {
		c.files = append(c.files, f)
	}
}

// hostOf returns the directory that dir has merged into on d, or dir.
func hostOf(d *device, dir folder.NodeID) folder.NodeID {
	if a, err := d.Stat(dir); err == nil {
		return a.ID
	}
	return dir
}

// family returns one directory for all that have merged with f on any device.
func (f *file) family() *file {
	for f.kin != nil {
		f = f.kin
	}
	return f
}

// shared reports whether the content was written more than once. Equal files
// and equal versions count as one, so the oracle cannot tell which of them is shown.
func (c *content) shared() bool { return c.written.count() > 1 }
