package folder

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// entry is a node of the tree. It gives a file one name.
type entry struct {
	header
	id      NodeID
	file    NodeID
	kind    Kind // zero while the entry is unknown here
	node    *crdt.Node
	details []detail // one for each move that node keeps

	// How the index has it. These stay on this device.
	slot     Name   // zero unless it is in a directory
	host     NodeID // the directory that shows its children, if not itself
	listed   bool   // in conflictTable
	trashKey string
	linkKey  string
	placedBy Stamp // the move that the index reflects

	toCheck, toPlace bool // queued since it was loaded
}

// detail is what the folder knows of a move beyond what the tree does.
type detail struct {
	stamp Stamp
	flags moveFlags
	at    Time
	sweep Sweep
	cause cause // of a move to the conflict node
}

// moveFlags are only ever set, so they merge by union.
type moveFlags uint8

const (
	// replaced: a delete has seen this move; or, if it is a delete or was undone,
	// someone who saw that has moved the entry or dismissed the note.
	replaced moveFlags = 1 << iota
	// automatic: the move records an outcome. It is nobody's work, leaves no
	// note, and as a delete it does not show in the trash.
	automatic
	// purged: deleted for good.
	purged
)

// cause says why an entry is in _conflicts.
type cause struct {
	kind   ConflictKind
	parent NodeID // the directory where it lost
	lost   Stamp  // the change that lost
}

func (e *entry) key() string { return idKey(entryTable, e.id) }

func (e *entry) exists() bool { return e.kind != 0 }

func (e *entry) vacant() bool {
	return !e.exists() && e.slot == Name{} && e.host.IsZero() && !e.listed && e.trashKey == ""
}

// detail returns the detail of a move that the node keeps.
func (e *entry) detail(stamp Stamp) *detail {
	for i := range e.details {
		if e.details[i].stamp == stamp {
			return &e.details[i]
		}
	}
	return &detail{stamp: stamp}
}

func (e *entry) flagged(m crdt.Move, flags moveFlags) bool { return e.detail(m.Stamp).flags&flags != 0 }

// place returns the move in force. With all moves undone it is a made-up one,
// with no stamp, to the conflict node.
func (e *entry) place() crdt.Move {
	if m, ok := e.node.Place(); ok {
		return m
	}
	return crdt.Move{Node: e.id, Parent: crdt.Conflict}
}

func (e *entry) deleted() bool { return e.exists() && e.place().Parent == crdt.Trash }

// hostID returns the directory under which e's children are indexed.
func (e *entry) hostID() NodeID {
	if e.host.IsZero() {
		return e.id
	}
	return e.host
}

// whereMade reports whether the move in force is the insert.
func (e *entry) whereMade() bool { return NodeID(e.place().Stamp) == e.id }

// lastName returns the newest name that the entry has had.
func (e *entry) lastName() string {
	if name := e.place().Name; name != "" {
		return baseName(name)
	}
	for _, m := range e.node.Moves() {
		if m.Name != "" {
			return baseName(m.Name)
		}
	}
	return "unnamed"
}

// unseenMove reports whether some move is one that no delete has seen.
func (e *entry) unseenMove() bool {
	return slices.ContainsFunc(e.node.Moves(), func(m crdt.Move) bool {
		return m.Parent != crdt.Trash && !e.node.Undone(m.Stamp) && !e.flagged(m, replaced|automatic)
	})
}

// openNote returns the move or delete that was taken back, if nobody has acted
// on the entry since.
func (e *entry) openNote() (crdt.Move, bool) {
	place := e.place()
	for _, m := range e.node.Moves() {
		if e.node.Undone(m.Stamp) && !e.flagged(m, replaced|automatic) &&
			(m.Parent == crdt.Trash || m.Stamp.Compare(place.Stamp) > 0) {
			return m, true
		}
	}
	return crdt.Move{}, false
}

// mergeDetails joins more into the details, and keeps those of kept moves.
func (e *entry) mergeDetails(more ...detail) {
	all := append(slices.Clip(e.details), more...)
	e.details = make([]detail, 0, len(e.node.Moves()))
	for _, m := range e.node.Moves() {
		var joined detail
		for _, d := range all {
			if d.stamp == m.Stamp {
				if joined.stamp.IsZero() {
					joined = d
				}
				joined.flags |= d.flags
			}
		}
		joined.stamp = m.Stamp
		e.details = append(e.details, joined)
	}
}
