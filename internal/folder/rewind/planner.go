package rewind

import (
	"cmp"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// planner works out one Plan. It keeps no pointer to a record from one item to the next.
type planner struct {
	then, now Side
	plan      *Plan
	targets   map[folder.NodeID]*target // by the entry then
	// contested are the present slots that may hold a stray.
	contested []folder.Name
	// above are the present directories on the way to the path, which stay where they are.
	above map[folder.NodeID]bool
}

// NewPlan compares what is at a path now with what was there. Changed must have all names
// and files that differ between the two sides.
func NewPlan(then, now Side, changed folder.Changes, path string) (*Plan, error) {
	then.changed = map[folder.Name]bool{}
	for _, slot := range changed.Names {
		then.changed[slot] = true
	}
	p := &planner{
		then: then, now: now, plan: &Plan{path: path, fates: map[folder.NodeID]fate{}, versions: map[folder.NodeID]folder.Stamp{}},
		targets: map[folder.NodeID]*target{}, contested: changed.Names, above: map[folder.NodeID]bool{},
	}
	if err := p.findTargets(changed); err != nil {
		return nil, cmp.Or(then.Tx.Err(), now.Tx.Err(), err)
	}
	p.orderTargets(p.matchTargets())
	p.findStrays()
	return p.plan, cmp.Or(then.Tx.Err(), now.Tx.Err())
}

// next lets the caches of both sides shrink.
func (p *planner) next() {
	p.then.Tx.Begin()
	p.now.Tx.Begin()
}

func (p *planner) findTargets(changed folder.Changes) error {
	if err := p.findTop(); err != nil {
		return err
	}
	for _, slot := range changed.Names {
		p.next()
		p.consider(p.then.Index.Holder(slot))
	}
	for _, id := range changed.Files {
		if p.next(); id != crdt.Root {
			p.then.Index.Links.EachLive(p.then.Tx.File(id), func(e *record.Entry) { p.consider(e) })
		}
	}
	return nil
}

// findTop makes a target of what was at the path itself.
func (p *planner) findTop() error {
	path := p.plan.path
	if path == "" {
		top := &target{was: crdt.Root, entry: crdt.Root, file: p.then.looksOf(crdt.Root), placed: true}
		p.targets[crdt.Root], p.plan.fates[crdt.Root] = top, top
		return nil
	}
	if within(path, folder.ConflictsName) || within(path, folder.TrashName) {
		return folder.ErrReserved
	}
	dir := crdt.Root
	for _, name := range folder.SplitPath(folder.DirName(path)) {
		e, err := p.now.Views.Tree.Find(folder.Name{Dir: dir, Name: name})
		if err != nil {
			break
		}
		dir, p.above[e.ID] = e.ID, true
	}
	if p.consider(entryAt(p.then, path)) != nil {
		return nil
	}
	absent := folder.NotThen{}
	if e := entryAt(p.now, path); e != nil {
		if was, found := p.then.inTree(p.then.Tx.Entry(e.ID)); found {
			absent.Was = was
		}
	}
	return absent
}

func entryAt(s Side, path string) *record.Entry {
	dir, err := s.Views.Tree.Resolve(folder.DirName(path))
	if err != nil {
		return nil
	}
	e, _ := s.Views.Tree.Find(folder.Name{Dir: dir.ID, Name: folder.BaseName(path)}) // nil says it all
	return e
}

// consider makes a target of a past entry if that was at or below the path, and returns it
// if it is a new one. What has been deleted for good since is gone from the past too.
func (p *planner) consider(e *record.Entry) *target {
	if e == nil || p.targets[e.ID] != nil {
		return nil
	}
	path, found := p.then.inTree(e)
	if is := p.now.Tx.Entry(e.ID); !found || !within(path, p.plan.path) || !e.IsDir() && is.Deleted() && is.Flagged(is.Place(), record.Purged) {
		return nil
	}
	t := &target{path: path, was: e.ID, slot: e.Slot, file: p.then.looksOf(e.File)}
	p.targets[e.ID] = t
	return t
}

// matchTargets gives each target its own entry, if that can go back. It returns them all.
func (p *planner) matchTargets() []*target {
	targets := slices.SortedFunc(maps.Values(p.targets), func(a, b *target) int { return cmp.Compare(a.path, b.path) })
	for _, t := range targets {
		p.next()
		p.match(t)
	}
	return targets
}

func (p *planner) match(t *target) {
	if t.was == crdt.Root {
		return
	}
	switch e := p.now.Tx.Entry(t.was); {
	case !e.Exists(), p.above[e.ID], p.plan.fates[e.ID] != nil:
	case e.Deleted() && (e.Flagged(e.Place(), record.Automatic) || !e.IsDir() && p.now.shown(e).IsZero()):
	case !e.Deleted() && (!p.now.Index.Live(e) || !e.Host.IsZero() || p.now.Index.Hidden(e)):
	default:
		p.assign(t, e)
	}
}

func (p *planner) assign(t *target, e *record.Entry) {
	t.entry, p.plan.fates[e.ID], p.plan.versions[e.File] = e.ID, t, p.now.shown(e)
}

// orderTargets makes a step of each target that needs one. The queue is in order of path.
func (p *planner) orderTargets(queue []*target) {
	for _, t := range queue {
		p.order(t)
	}
}

func (p *planner) order(t *target) {
	p.next()
	if t.was != crdt.Root {
		p.findParent(t)
	}
	if t.skipped {
		return
	}
	switch slot, known := p.presentSlot(t); {
	case !known:
	case p.now.Tx.Entry(t.entry).Slot == slot && p.now.hasItsName(p.now.Tx.Entry(t.entry)):
		t.placed = true
	default:
		p.contested = append(p.contested, slot)
		p.meetHolder(t, p.now.Index.Holder(slot))
	}
	if t.skipped {
		return
	}
	if d := p.difference(t); d.Is == "" && t.was != crdt.Root || d.Moved || d.Rewritten || d.Altered {
		p.plan.targets, p.plan.Differences = append(p.plan.targets, t), append(p.plan.Differences, d)
	}
	if t.file.Kind == folder.Directory && t.entry != t.was {
		p.expand(t)
	}
}

// findParent links t to the target of its directory, and skips it if anything above it is skipped.
func (p *planner) findParent(t *target) {
	t.parent = p.targets[t.slot.Dir]
	for dir := t.slot.Dir; len(p.plan.Skipped) > 0 && !record.Fixed(dir) && !t.skipped; dir = p.then.Tx.Entry(dir).Slot.Dir {
		t.skipped = p.targets[dir] != nil && p.targets[dir].skipped
	}
}

// presentSlot returns the slot that t belongs in, unless its directory has yet to be made.
func (p *planner) presentSlot(t *target) (slot folder.Name, known bool) {
	slot = t.slot
	switch {
	case t.was == crdt.Root:
		return slot, false
	case t.path == p.plan.path:
		dir, err := p.now.Views.Tree.Resolve(folder.DirName(t.path))
		return folder.Name{Dir: dir.ID, Name: slot.Name}, err == nil && dir.Kind == folder.Directory
	case t.parent != nil:
		slot.Dir = t.parent.entry
	}
	return slot, !slot.Dir.IsZero()
}

// meetHolder looks at the entry that has t's name now, which may be nil.
func (p *planner) meetHolder(t *target, holder *record.Entry) {
	switch {
	case holder == nil:
	case holder.IsLocal():
		t.skipped = true
		p.plan.Skipped = append(p.plan.Skipped, folder.Skipped{Path: t.path, Cause: folder.ErrLocalThere})
	case p.mayTake(t, holder):
		delete(p.plan.fates, t.entry)
		p.assign(t, holder)
		t.placed = true
	}
}

// mayTake reports whether a newer holder of t's name can stand for t. It does so for an entry
// that is gone, and for a deleted one that would bring back nothing more: a directory, or
// a file that looks the same. So a plan that follows a rewind finds nothing to do.
func (p *planner) mayTake(t *target, holder *record.Entry) bool {
	if !t.entry.IsZero() && !p.now.Tx.Entry(t.entry).Deleted() || p.plan.fates[holder.ID] != nil || p.above[holder.ID] {
		return false
	}
	now := p.now.looksOf(holder.File)
	if _, isOld := p.then.inTree(p.then.Tx.Entry(holder.ID)); isOld || !now.canBecome(t.file) {
		return false
	}
	same := now.content == t.file.content && !now.differsFrom(t.file)
	// Other names of the holder's file would change along with it, those that are to come back too.
	_, wanted := p.plan.versions[holder.File]
	alone := holder.File == p.then.Tx.Entry(t.was).File || !wanted && p.now.Index.Links.CountLive(p.now.Tx.File(holder.File)) == 1
	return alone && (t.entry.IsZero() || holder.IsDir() || same)
}

func (p *planner) difference(t *target) folder.Difference {
	d := folder.Difference{Was: t.path, Kind: t.file.Kind, Content: t.file.content}
	file := t.entry
	if t.entry.IsZero() {
		return d
	}
	if t.entry != crdt.Root {
		e := p.now.Tx.Entry(t.entry)
		if file = e.File; !e.Deleted() {
			d.Is, d.Moved = p.now.Views.Paths.OfEntry(e.ID), !t.placed
		}
	}
	now := p.now.looksOf(file)
	if d.Rewritten, d.Altered = now.content != t.file.content, now.differsFrom(t.file); !d.Rewritten {
		d.Content = looks{}.content
	}
	return d
}

// expand is for a directory that another entry stands for. Names that have not changed in
// either then differ all the same.
func (p *planner) expand(t *target) {
	var children []*target
	p.then.Tx.EachKey(record.IDKey(record.SlotTable, t.was), func(key string) {
		if child := p.consider(p.then.Index.Holder(record.SlotOf(key))); child != nil {
			p.match(child)
			children = append(children, child)
		}
	})
	if !t.entry.IsZero() {
		p.now.Tx.EachKey(record.IDKey(record.SlotTable, t.entry), func(key string) { p.contested = append(p.contested, record.SlotOf(key)) })
	}
	p.orderTargets(children)
}
