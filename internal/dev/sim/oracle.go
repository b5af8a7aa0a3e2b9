package sim

import "github.com/movefs/movefs/internal/folder"

// oracle is the account of what users did. It judges a device by the steps that
// the device has heard of, so the rules hold at every moment, not only in the end.
type oracle struct {
	now      int    // the step in hand
	steps    []deed // by step
	contents []*content
	files    []*file
	versions map[folder.Stamp]firstSighting

	skewed     bool // some clock is wrong, so only causality orders steps
	reclaimed  bool
	rolledBack bool
	healed     bool // all devices have just exchanged all changes
	hadLocals  bool
	outlived   bool // a writer wrote to a file that may have been reclaimed
}

// deed says who took a step.
type deed struct {
	device *device
	start  int     // of that device's daemon
	saw    stepSet // what it had heard of
}

// firstSighting is the file in which a version was made, and the step that made it.
type firstSighting struct {
	file *file
	step int
}

// file is the account of a directory or a file, whatever it holds.
type file struct {
	id         folder.NodeID
	isDir      bool
	made       bool    // by a step, not out of a conflict
	links      []*link // the first is the name that it was made with
	twinned    bool    // an equal file has had its name, and may stand for it
	forked     bool    // a writer went on from a version that had been replaced
	inherited  bool    // it was made for an inode that another file had
	renumbered bool    // an inode has passed to or from it
	retracts   bool    // a save has taken back one of its moves or deletes
	kin        *file   // a directory that it has merged with somewhere, or nil
	host       folder.NodeID

	placed    stepSet // made, moved or linked
	retracted stepSet // of those, the renames that turned out to be part of a save
	written   stepSet
	remade    stepSet // saved by creating a file at the name that it had left
	chosen    stepSet // perhaps brought back, or preferred to another in a conflict
	deleted   stepSet // under any one name
	givenUp   stepSet // deleted a directory that came straight back for something unseen in it
	// dismissed a note while it was shown; that sends its entry, as a move does
	dismissed stepSet

	mode, xattr register
}

func newOracle() *oracle { return &oracle{versions: map[folder.Stamp]firstSighting{}} }

// forgetful reports whether a device may be behind what another has reclaimed.
func (o *oracle) forgetful() bool { return o.reclaimed && o.rolledBack || o.outlived }

// begin notes that d takes the step in hand.
func (o *oracle) begin(d *device) {
	for len(o.steps) <= o.now {
		o.steps = append(o.steps, deed{})
	}
	o.steps[o.now] = deed{d, d.starts, d.knows}
	d.knows.add(o.now)
}

// seenBy returns all that any of the steps had heard of.
func (o *oracle) seenBy(steps stepSet) (seen stepSet) {
	for step := range steps.each {
		seen.join(o.steps[step].saw)
	}
	return seen
}

// missed reports whether there is another step among steps that step had not heard of.
func (o *oracle) missed(step int, steps stepSet) bool {
	seen := o.steps[step].saw
	seen.add(step)
	return steps.minus(seen).any()
}

// earlier reports whether step a is known to be the earlier.
func (o *oracle) earlier(a, b int) bool { return a < b && (!o.skewed || o.steps[b].saw.has(a)) }

func (o *oracle) file(id folder.NodeID) *file {
	for _, f := range o.files {
		if f.id == id {
			return f
		}
	}
	f := &file{id: id, links: []*link{{}}}
	o.files = append(o.files, f)
	return f
}

// judge checks what d shows against the steps that it has heard of.
func (o *oracle) judge(d *device) {
	o.observeMergedDirectories(d)
	o.observeContents(d)
	o.hadLocals = o.hadLocals || d.view.hasLocals()
	for _, f := range o.files {
		if !folder.IsLocal(f.id) {
			o.checkFile(d, f)
		}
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
		if f.deleted.and(d.knows).any() && d.view.find(f.host) != nil {
			f.chosen.add(o.now)
		}
	}
}

func (o *oracle) observeMergedDirectories(d *device) {
	for _, f := range o.files {
		known := f.placed.and(d.knows).any() || f.chosen.and(d.knows).any() // a restore can make a directory too
		if f.host = f.id; f.isDir && known && !folder.IsLocal(f.id) && d.view.find(f.id) == nil {
			f.host = hostOf(d, f.id)
		}
		if f.host != f.id {
			if a, b := f.family(), o.file(f.host).family(); a != b {
				a.kin = b
			}
		}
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
