package notice

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// passage is the net change of an entry's name in one commit. Either end may be zero.
type passage struct {
	entry    *record.Entry
	from, to folder.Name
	told     bool
}

// effectList works out the effects of one commit. The index gives each entry its
// new name in one step, so a move is whole even in a batch that is merged in pieces.
type effectList struct {
	*Notices
	list []folder.Effect

	watched  map[folder.NodeID]bool
	passages []*passage
	ofEntry  map[folder.NodeID]*passage
	outOf    map[folder.Name]*passage
	outOfDir map[folder.NodeID][]*passage
}

// effects returns what c does to the files and directories that are watchable.
func (n *Notices) effects(c *txn.Change) []folder.Effect {
	l := effectList{
		Notices: n, watched: map[folder.NodeID]bool{}, ofEntry: map[folder.NodeID]*passage{},
		outOf: map[folder.Name]*passage{}, outOfDir: map[folder.NodeID][]*passage{},
	}
	for _, change := range c.Names {
		l.follow(change)
	}
	for _, p := range l.passages {
		l.settle(p)
	}
	for _, p := range l.passages {
		l.tell(p)
	}
	for _, r := range c.Records {
		if x, isFile := r.(*record.File); isFile {
			l.tellFile(x)
		}
	}
	return l.list
}

// watchedDir reports whether a directory is watchable, or one that has merged with it.
func (l *effectList) watchedDir(dir folder.NodeID) bool {
	watched, known := l.watched[dir]
	if !known {
		host := l.index.HostOf(dir)
		watched = l.Watchable(host) || slices.ContainsFunc(l.tx.Directory(host).Guests, l.Watchable)
		l.watched[dir] = watched
	}
	return watched
}

// follow adds one change of a name to the passages of its entries.
func (l *effectList) follow(change txn.NameChange) {
	watched := l.watchedDir(change.Slot.Dir)
	if e := change.Was; e != nil && (watched || l.Watchable(e.File)) {
		if p := l.passageOf(e); p.to == change.Slot {
			p.to = folder.Name{}
		} else {
			p.from = change.Slot
		}
	}
	if e := change.Is; e != nil && watched {
		l.passageOf(e).to = change.Slot
	}
}

func (l *effectList) passageOf(e *record.Entry) *passage {
	p := l.ofEntry[e.ID]
	if p == nil {
		p = &passage{entry: e}
		l.ofEntry[e.ID], l.passages = p, append(l.passages, p)
	}
	return p
}

// settle fills in the end of p that lies in a directory which nobody watches, and
// leaves out what merging directories does, as that changes no path.
func (l *effectList) settle(p *passage) {
	e := p.entry
	unwatched := func(slot folder.Name) bool { return slot.Name != "" && !l.watchedDir(slot.Dir) }
	if p.from.Name == "" && unwatched(e.Was.Slot) {
		p.from = e.Was.Slot
	}
	if p.to.Name == "" && unwatched(e.Slot) && l.index.Holder(e.Slot) == e {
		p.to = e.Slot
	}
	if p.from.Name == "" {
		return
	}
	p.from.Dir = l.index.HostOf(p.from.Dir)
	p.told = p.told || p.from == p.to
	if host := l.ofEntry[e.Host]; host != nil && host.to == p.from {
		p.told, host.told = true, true
	}
	l.outOf[p.from], l.outOfDir[p.from.Dir] = p, append(l.outOfDir[p.from.Dir], p)
}

// tell lists p after all that must come first: a name is freed and its directory
// made before it is taken, and a directory is emptied before it goes.
func (l *effectList) tell(p *passage) {
	if p == nil || p.told {
		return
	}
	p.told = true
	e := p.entry
	effect := folder.Effect{Verb: folder.Renamed, Kind: e.Kind, File: e.File, At: p.to, From: p.from}
	if p.to.Name != "" {
		l.tell(l.outOf[p.to])
		if dir := l.ofEntry[p.to.Dir]; dir != nil && dir.to.Name != "" {
			l.tell(dir)
		}
	}
	switch {
	case p.to.Name == "" && p.from.Name == "":
	case p.to.Name == "":
		for _, child := range l.outOfDir[e.ID] {
			l.tell(child)
		}
		effect.Verb, effect.At, effect.From = folder.Vanished, p.from, folder.Name{}
		l.list = append(l.list, effect)
	case p.from.Name == "":
		effect.Verb = folder.Appeared
		l.list = append(l.list, effect)
		if effect.Verb = folder.Rewritten; e.Kind == folder.Regular && written(l.tx.File(e.File)) {
			l.list = append(l.list, effect)
		}
	default:
		l.list = append(l.list, effect)
	}
}

// written reports whether x shows a version that somebody wrote.
func written(x *record.File) bool {
	shown := x.Shown()
	return x.Kind == folder.Regular && shown != nil && !shown.Blank
}

// tellFile lists the changes to x's content and attributes under each name that it had already.
func (l *effectList) tellFile(x *record.File) {
	if x.Kind != folder.Directory && x.Was.Shown.IsZero() {
		return // it had no name, and a catch-up should not load its entry to learn that
	}
	rewritten, altered := written(x) && x.Shown().Stamp != x.Was.Shown, x.Fingerprint() != x.Was.Attributes
	if altered && x.ID == crdt.Root {
		l.list = append(l.list, folder.Effect{Verb: folder.Altered, Kind: folder.Directory, File: x.ID})
	}
	if !rewritten && !altered {
		return
	}
	l.index.Links.EachLive(x, func(e *record.Entry) {
		if e.Was.Slot.Name == "" || e.Slot.Name == "" || !l.watchedDir(e.Slot.Dir) && !l.Watchable(x.ID) || l.index.Holder(e.Slot) != e {
			return
		}
		effect := folder.Effect{Kind: x.Kind, File: x.ID, At: e.Slot}
		if effect.Verb = folder.Rewritten; rewritten {
			l.list = append(l.list, effect)
		}
		if effect.Verb = folder.Altered; altered {
			l.list = append(l.list, effect)
		}
	})
}
