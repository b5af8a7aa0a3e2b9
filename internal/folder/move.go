package folder

import "github.com/movefs/movefs/crdt"

// move is a person's insert, move or delete of e. It returns the move's detail.
func (f *Folder) move(e *entry, to Name) *detail {
	f.closeNotes(e)
	f.markSeen(e, to.Dir == crdt.Trash)
	return f.addMove(e, to, f.nowAfter(e.topStamp()))
}

// moveQuietly is a move that any concurrent move or delete by a person beats:
// its stamp is only just above the entry's last.
func (f *Folder) moveQuietly(e *entry, to Name, flags moveFlags) *detail {
	if to.Dir == crdt.Trash {
		f.markSeen(e, true)
	}
	stamp := Stamp{Time: max(e.topStamp().Time, e.id.Time) + 1, Origin: f.config.Origin}
	f.observe(stamp)
	d := f.addMove(e, to, moment{stamp, e.lastMove().at})
	d.flags = flags
	f.tx.announce = true
	return d
}

func (f *Folder) addMove(e *entry, to Name, when moment) *detail {
	f.fail(f.cache.tree.Merge(crdt.Move{Stamp: when.stamp, Node: e.id, Parent: to.Dir, Name: to.Name}))
	e.mergeDetails(detail{stamp: when.stamp, at: when.at})
	f.touch(e)
	f.changed(e)
	return e.detail(when.stamp)
}

func (e *entry) topStamp() Stamp {
	if moves := e.node.Moves(); len(moves) > 0 {
		return moves[0].Stamp
	}
	return Stamp{}
}

// markSeen names what a new move replaces: earlier deletes, and with all set,
// as for a delete, every move.
func (f *Folder) markSeen(e *entry, all bool) {
	for _, m := range e.node.Moves() {
		if all || m.Parent == crdt.Trash {
			e.detail(m.Stamp).flags |= replaced
		}
	}
}

// closeNotes dismisses e's note, and those below it that it stands for.
func (f *Folder) closeNotes(e *entry) {
	for queue := []*entry{e}; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		note, open := next.openNote()
		if !open || next != e && note.Parent != crdt.Trash {
			continue
		}
		for _, stamp := range next.node.Marks() {
			next.detail(stamp).flags |= replaced
		}
		f.touch(next)
		f.replace(next)
		if note.Parent == crdt.Trash && next.kind == Directory {
			queue = append(queue, f.children(next)...)
		}
	}
}

// insert makes a new entry for x.
func (f *Folder) insert(x *file, slot Name, when moment) *entry {
	e := f.newEntry(NodeID(when.stamp))
	f.link(e, x.id, x.kind)
	f.addMove(e, slot, when)
	return e
}

// link makes e an entry of the given file.
func (f *Folder) link(e *entry, file NodeID, kind Kind) {
	e.file, e.kind = file, kind
	f.tx.filesToIndex = append(f.tx.filesToIndex, file)
}
