package sim

import (
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// process is the account of a program that takes several steps, from run to exit. Any
// other step is a process of its own.
type process struct {
	id      folder.Sweep
	vacated map[folder.Name]*vacancy
	created map[folder.NodeID]mark
	linked  map[folder.NodeID]*linking
}

// window is how long a process has to give a name back, or to unlink after a link.
const window = folder.Time(5 * time.Second)

// mark is when a process did something.
type mark struct {
	step int
	time folder.Time
	// doubt is set once something has happened that may come between this step and the next.
	doubt bool
}

// vacancy is a name that a process has taken from a shared regular file.
type vacancy struct {
	mark
	file  *file
	label label // of the inode that left
	made  int   // the step that made the version which it had
}

// linking is a name that a process has given to a file with ln.
type linking struct {
	mark
	name folder.Name
	link *link
}

func (d *device) startProcess() {
	d.sweep++
	d.process = &process{d.sweep, map[folder.Name]*vacancy{}, map[folder.NodeID]mark{}, map[folder.NodeID]*linking{}}
}

// endProcess gives later deletes a sweep that is not the process's.
func (d *device) endProcess() {
	d.sweep++
	d.process = nil
}

// caller is the folder.Caller that d's mount would give.
func (d *device) caller() folder.Caller {
	by := folder.Caller{Held: d.held}
	if d.process != nil {
		by.Sweep = d.process.id
	}
	return by
}

// disturb notes that something other than a system call has happened on d.
func (d *device) disturb() {
	if p := d.process; p != nil {
		for _, v := range p.vacated {
			v.doubt = true
		}
		for _, l := range p.linked {
			l.doubt = true
		}
	}
}

func (op *operation) mark() mark { return mark{step: op.oracle.now, time: op.time} }

func (op *operation) recent(m mark) bool { return m.time <= op.time && op.time-m.time <= window }

// vacancyAt returns the vacancy that the running process can still fill, or nil.
func (op *operation) vacancyAt(name folder.Name) *vacancy {
	if p := op.d.process; p != nil && p.vacated[name] != nil && op.recent(p.vacated[name].mark) {
		return p.vacated[name]
	}
	return nil
}

// justCreated says whether the running process has just made f.
func (op *operation) justCreated(f *file) verdict {
	if p := op.d.process; p != nil {
		if m, made := p.created[f.id]; made && op.recent(m) {
			return surely(!op.oracle.skewed)
		}
	}
	return no
}

// linkingOf returns the link to n's file that the running process has just made, or nil.
func (op *operation) linkingOf(n *node) *linking {
	if p := op.d.process; p != nil && p.linked[n.ID] != nil && op.recent(p.linked[n.ID].mark) {
		return p.linked[n.ID]
	}
	return nil
}

// vacating returns the vacancy that n leaves if the step takes its name away, or nil.
func (op *operation) vacating(n *node) *vacancy {
	if op.d.process == nil || !regular(n) || n.local || n.isItem() || n.inTrash() {
		return nil
	}
	v := &vacancy{op.mark(), op.oracle.file(n.ID), op.d.sees(n), op.oracle.versions[n.Version].step}
	v.doubt = op.uncertain || op.stale(n) || v.file.inherited || op.linkingOf(n) != nil && op.linkingOf(n).link == nil
	return v
}

func (op *operation) noteVacated(n *node, v *vacancy) {
	if v != nil {
		op.d.process.vacated[n.place()] = v
	}
}

// noteOwnVersion notes that the inode of f holds other bytes, wherever it is.
func (op *operation) noteOwnVersion(f *file, l label) {
	if p := op.d.process; p != nil {
		for _, v := range p.vacated {
			if v.file == f {
				v.label, v.doubt = l, true
			}
		}
	}
}

// noteUnlinkAfterLink notes the delete of n by a process that has just linked its file,
// which is a move. It reports whether it is certainly that.
func (op *operation) noteUnlinkAfterLink(n *node, l *linking) (certain bool) {
	f := op.oracle.file(n.ID)
	twin := op.before.at(l.name)
	certain = l.link != nil && l.step == op.oracle.now-1 && !l.doubt && len(f.links) == 2 && !f.twinned && !op.uncertain && !op.oracle.forgetful() &&
		!n.isItem() && twin != nil && twin != n && twin.ID == n.ID && !twin.local
	if !certain {
		f.chosen.add(op.oracle.now)
		f.noteUnsurePlace(op.oracle.now, l.name)
		if twin != nil && twin != n && twin.ID == n.ID && !twin.local {
			op.noteLinkDeleted(twin)
		}
		return false
	}
	op.tally.add("move by link")
	op.notePlaced(f, f.links[0], l.name)
	l.link.deleted.add(op.oracle.now)
	f.deleted.add(op.oracle.now)
	return true
}
