package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/engine"
)

// fork is a copy of all devices, in which one of them has gone back to a past moment
// before it heard of the others' last work.
type fork struct {
	*world
	rewinder *device
	// unseen are the versions that the others showed, and the rewinder had never had.
	unseen []label
	story  []func() string
}

// rewindInFork has a device rewind the whole folder or a part of it, be killed on the way and
// run the command again. It returns nil if no moment is left to go back to.
func (w *world) rewindInFork() *fork {
	choice := w.oracle.now + len(w.messages) + w.devices[0].store.Len()
	original := w.devices[choice%len(w.devices)]
	moments := w.comparable(original)
	if len(moments) == 0 || original.coversSomething() {
		return nil
	}
	f := &fork{world: &world{time: w.time}}
	defer f.explainFailure()
	for _, d := range w.devices {
		copied := &device{index: d.index, store: d.store.Clone(), starts: d.starts + maxSteps + choice%2, skew: d.skew}
		f.devices = append(f.devices, copied)
		f.boot(copied)
		check(copied.Arrived(must(copied.Wants("", wholeListing))))
	}
	d, m := f.devices[original.index], moments[choice/2%len(moments)]
	f.rewinder, f.unseen = d, w.unseenBy(original)
	if d.timeline.Reach().Check(m.at) != nil { // its clock was ahead then, and it has restarted
		return nil
	}
	path := ""
	if n := m.view.nodes[choice/3%len(m.view.nodes)]; choice%3 == 0 && !n.within(m.view.find(crdt.Conflict)) {
		path = n.path()
	}
	before := moment{at: d.timeline.Reach().To, view: look(d, crdt.Root, "")}
	for _, n := range before.view.nodes {
		before.xattrs = append(before.xattrs, xattr(d, n.ID))
	}
	f.trace("# In a fork, %v rewinds %q from %v to %v\n", d, path, before.view, m.view)
	f.carryOut(f.plan(m, path), choice%5)
	f.boot(d)
	if f.goBack(m, path) && choice%2 == 0 && !d.coversSomething() {
		f.goBack(before, "")
	}
	w.options.Tally.add("rewind")
	if len(f.unseen) > 0 {
		w.options.Tally.add("rewind beside unseen work")
	}
	return f
}

// trace keeps a line for a failure. Scripts leave the fork out of their output.
func (f *fork) trace(format string, args ...any) {
	f.story = append(f.story, func() string { return fmt.Sprintf(format, args...) })
}

// explainFailure is deferred.
func (f *fork) explainFailure() {
	if cause := recover(); cause != nil {
		if failure, isRule := cause.(*Failure); isRule {
			failure.Detail += "\n"
			for _, line := range f.story {
				failure.Detail += line()
			}
		}
		panic(cause)
	}
}

func (f *fork) plan(m moment, path string) *engine.Plan {
	return must(engine.PlanRewind(f.rewinder.store, f.config(f.rewinder), m.at, path))
}

func (f *fork) carryOut(plan *engine.Plan, maxSteps int) {
	for i := range min(len(plan.Differences), maxSteps) {
		f.trace("\t%+v\n", plan.Differences[i])
		check(f.rewinder.timeline.Rewind(plan, i, []error{nil}, folder.Caller{}))
	}
}

// goBack rewinds a path, and fails unless it is then as it was. It reports false if
// something was rightly left out.
func (f *fork) goBack(m moment, path string) bool {
	d, plan := f.rewinder, f.plan(m, path)
	start := look(d, crdt.Root, "")
	f.carryOut(plan, len(plan.Differences))
	d.view = look(d, crdt.Root, "")
	f.trace("\t%v shows %v\n", d, d.view)
	checkLinks(d.view)
	checkIndex(d)
	if len(plan.Skipped) > 0 {
		inTheWay := path != "" && slices.ContainsFunc(start.all, func(n *node) bool { return !n.isDir() && strings.HasPrefix(path, n.path()+"/") })
		if !inTheWay && !start.hasLocals() && !d.view.hasLocals() {
			fail(Rewinds, "%v left out %v", d, plan.Skipped)
		}
		return false
	}
	want := describe(m.view, path, func(i int) int { return m.xattrs[i] })
	if got := describe(d.view, path, func(i int) int { return xattr(d, d.view.nodes[i].ID) }); !maps.Equal(got, want) {
		fail(Rewinds, "after rewinding %q, %v has\n\t%v, not\n\t%v", path, d, got, want)
	}
	if again := f.plan(m, path); len(again.Differences) > 0 {
		fail(Rewinds, "after rewinding %q, %v still finds %+v", path, d, again.Differences)
	}
	return true
}

// describe returns, by path, what a rewind must give back at and below a path.
func describe(v *view, path string, xattrOf func(node int) int) map[string]string {
	described := map[string]string{}
	for i, n := range v.nodes {
		if _, below := folder.CutDir(n.path(), path); (below || path == "") && !n.within(v.find(crdt.Conflict)) {
			a := portable(*n.Attr)
			described[n.path()] = fmt.Sprint(a.Kind, a.Mode, a.Content.Size, a.Target, a.MTime, xattrOf(i))
		}
	}
	return described
}

// noteUnlinked follows a user's step. Deleting one name counts as having seen the version,
// so it goes with the file's other names, whoever deletes those.
func (w *world) noteUnlinked(before, after *view) {
	for _, n := range before.nodes {
		if !n.isDir() && after.names(n.ID) < before.names(n.ID) {
			w.unlinked = append(w.unlinked, n.label())
		}
	}
}

// unseenBy returns the content of which d has not heard, and that all who have still show.
func (w *world) unseenBy(d *device) (labels []label) {
	for _, l := range slices.Sorted(maps.Keys(w.written)) {
		heard := func(other *device) bool { return w.written[l].and(other.knows).any() }
		gaveUp := func(other *device) bool { return heard(other) && !other.view.shows(l) }
		if !heard(d) && slices.ContainsFunc(w.devices, heard) && !slices.ContainsFunc(w.devices, gaveUp) && !slices.Contains(w.unlinked, l) {
			labels = append(labels, l)
		}
	}
	return labels
}

func (v *view) shows(l label) bool {
	return slices.ContainsFunc(v.nodes, func(n *node) bool { return regular(n) && n.label() == l })
}

// checkNothingLost has the fork's devices exchange their changes. All unseen work that is
// there without the rewind must be there with it.
func (f *fork) checkNothingLost(without *view) {
	defer f.explainFailure()
	for round, sent := 0, true; sent; round++ {
		if sent = false; round == maxRounds {
			fail(RepairEnds, "after a rewind, devices still make changes after %d rounds", maxRounds)
		}
		for _, d := range f.devices {
			sent = f.pull(f.rewinder, d) || sent
		}
		for _, d := range f.devices {
			sent = f.pull(d, f.rewinder) || sent
		}
	}
	f.checkDigests()
	with := look(f.rewinder, crdt.Root, "")
	for _, l := range f.unseen {
		if without.shows(l) && !with.shows(l) {
			fail(Rewinds, "the rewind on %v has lost %d, which it had not seen: %v", f.rewinder, l, with)
		}
	}
}

func (f *fork) pull(to, from *device) bool {
	if to.Vector().Covers(from.Vector()) {
		return false
	}
	var parts []batch.Part
	for _, data := range catchUp(from, to).parts {
		parts = append(parts, must(batch.Decode(data, f.time+to.skew)))
	}
	check(to.Merge(parts...))
	return true
}
