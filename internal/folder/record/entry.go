package record

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// PreviousParents is the paper's m: how many moves an entry keeps besides the
// latest. All replicas must agree on it.
const PreviousParents = 5

// MaxTrashPathBytes bounds the former path that a delete carries as its name.
const MaxTrashPathBytes = 4096

// Entry is a node of the tree. It gives a file one name.
type Entry struct {
	Header
	ID      folder.NodeID
	File    folder.NodeID
	Kind    folder.Kind // zero while the entry is unknown here
	Node    *crdt.Node
	details []Detail // one for each move that Node keeps
	unknown wire.Unknown

	Placement
	// Was is the entry as storage has it. Notices come from the difference.
	Was StoredEntry

	// These are set while the entry waits for repair, and for the index.
	ToCheck, ToPlace bool
}

// Placement says how the index has an entry. It stays on this device.
type Placement struct {
	Slot      folder.Name   // zero unless it is in a directory
	Host      folder.NodeID // the directory that shows its children, if not itself
	Listed    bool          // in ConflictTable
	TrashKey  string
	LinkKey   string
	BuriedKey string
	PlacedBy  folder.Stamp // the move that the index reflects
}

// StoredEntry is what notices need to know of an entry's last committed state.
type StoredEntry struct {
	Exists, InTrash, Purged, Listed bool

	Dots     folder.Dots
	Slot     folder.Name
	Host     folder.NodeID
	PlacedBy folder.Stamp
}

// Detail is what the folder knows of a move beyond what the tree does.
type Detail struct {
	Stamp folder.Stamp
	Flags MoveFlags
	At    folder.Time
	Sweep folder.Sweep
	// Cause is that of a move to the conflict node. On an Automatic move elsewhere, its
	// Lost is the move that this one states again.
	Cause Cause

	unknown wire.Unknown
}

// MoveFlags are only ever set, so they merge by union.
type MoveFlags uint64

const (
	// Replaced is set on a move that a delete has seen. On a delete, or on a move
	// that was undone, it means that someone who saw that has since moved the
	// entry or dismissed its note.
	Replaced MoveFlags = 1 << iota
	// Automatic is set on a move that records an outcome. It is nobody's work,
	// leaves no note, and as a delete it does not show in the trash.
	Automatic
	// Purged is set on a delete that is for good.
	Purged
	// WithDirectory is set on the delete of a local entry whose directory was deleted.
	WithDirectory
	// Retracted is set on a move or a delete that a save has taken back.
	Retracted
)

// Cause says why an entry is in _conflicts.
type Cause struct {
	Kind   folder.ConflictKind
	Parent folder.NodeID // the directory where it lost
	Lost   folder.Stamp  // the change that lost
}

// NewEntry returns an entry that does not exist yet.
func NewEntry(id folder.NodeID) *Entry { return &Entry{ID: id, Node: crdt.NewNode(id)} }

// Key implements Record.
func (e *Entry) Key() string { return IDKey(EntryTable, e.ID) }

// Exists implements Record.
func (e *Entry) Exists() bool { return e.Kind != 0 }

// Vacant implements Record.
func (e *Entry) Vacant() bool {
	return !e.Exists() && e.Slot == folder.Name{} && e.Host.IsZero() && !e.Listed && e.TrashKey == ""
}

// Committed implements Record.
func (e *Entry) Committed() {
	e.Was = StoredEntry{
		Exists: e.Exists(), InTrash: e.Due != 0, Purged: e.Flagged(e.Place(), Purged), Listed: e.Listed,
		Dots: e.Dots, Slot: e.Slot, Host: e.Host, PlacedBy: e.PlacedBy,
	}
}

// IsDir reports whether e is a directory.
func (e *Entry) IsDir() bool { return e.Kind == folder.Directory }

// IsLocal reports whether e stays on this device.
func (e *Entry) IsLocal() bool { return folder.IsLocal(e.ID) }

// IsHardLink reports whether e is a name that was added to a file after its first.
func (e *Entry) IsHardLink() bool { return e.File != e.ID && !e.File.IsZero() }

// Detail returns the detail of a move that the node keeps, or else a blank one.
func (e *Entry) Detail(stamp folder.Stamp) *Detail {
	for i := range e.details {
		if e.details[i].Stamp == stamp {
			return &e.details[i]
		}
	}
	return &Detail{Stamp: stamp}
}

// Flagged reports whether a move has any of the flags.
func (e *Entry) Flagged(m crdt.Move, flags MoveFlags) bool { return e.Detail(m.Stamp).Flags&flags != 0 }

// Place returns the move in force. With all moves undone it is a made-up one,
// with no stamp, to the conflict node.
func (e *Entry) Place() crdt.Move {
	if m, ok := e.Node.Place(); ok {
		return m
	}
	return crdt.Move{Node: e.ID, Parent: crdt.Conflict}
}

// LastMove returns when the move in force was made.
func (e *Entry) LastMove() Moment {
	stamp := e.Place().Stamp
	return Moment{stamp, e.Detail(stamp).At}
}

// Restated returns the stamp of the move that m states again, or else m's own.
func (e *Entry) Restated(m crdt.Move) folder.Stamp {
	if d := e.Detail(m.Stamp); d.Flags&Automatic != 0 && m.Parent != crdt.Conflict && !d.Cause.Lost.IsZero() {
		return d.Cause.Lost
	}
	return m.Stamp
}

// Restate adds a move to where m put e, which any concurrent move by a person beats.
// Original is what Restated says of m.
func (e *Entry) Restate(tree *crdt.Tree, m crdt.Move, original folder.Stamp, when Moment) error {
	d, err := e.AddMove(tree, folder.Name{Dir: m.Parent, Name: m.Name}, when)
	d.Flags, d.Cause.Lost = Automatic, original
	return err
}

// TopStamp returns the stamp of the latest move, undone or not.
func (e *Entry) TopStamp() folder.Stamp {
	if moves := e.Node.Moves(); len(moves) > 0 {
		return moves[0].Stamp
	}
	return folder.Stamp{}
}

// Deleted reports whether the move in force is a delete.
func (e *Entry) Deleted() bool { return e.Exists() && e.Place().Parent == crdt.Trash }

// EverDeleted reports whether any move that e keeps is a delete.
func (e *Entry) EverDeleted() bool {
	return slices.ContainsFunc(e.Node.Moves(), func(m crdt.Move) bool { return m.Parent == crdt.Trash })
}

// EverRetracted reports whether a save has taken back any move that e keeps.
func (e *Entry) EverRetracted() bool {
	return slices.ContainsFunc(e.details, func(d Detail) bool { return d.Flags&Retracted != 0 })
}

// HostID returns the directory under which e's children are indexed.
func (e *Entry) HostID() folder.NodeID {
	if e.Host.IsZero() {
		return e.ID
	}
	return e.Host
}

// WhereMade reports whether the move in force is the insert.
func (e *Entry) WhereMade() bool { return folder.NodeID(e.Place().Stamp) == e.ID }

// LastName returns the newest name that the entry has had.
func (e *Entry) LastName() string {
	if name := e.Place().Name; name != "" {
		return folder.BaseName(name)
	}
	for _, m := range e.Node.Moves() {
		if m.Name != "" {
			return folder.BaseName(m.Name)
		}
	}
	return "unnamed"
}

// UnseenMove reports whether a person made a move of e that no delete has seen.
func (e *Entry) UnseenMove() bool {
	return slices.ContainsFunc(e.Node.Moves(), func(m crdt.Move) bool {
		return m.Parent != crdt.Trash && !e.Node.Undone(m.Stamp) && !e.Flagged(m, Replaced|Automatic)
	})
}

// OpenNote returns the move or delete that was taken back, if nobody has acted
// on the entry since.
func (e *Entry) OpenNote() (crdt.Move, bool) {
	place := e.Place()
	for _, m := range e.Node.Moves() {
		if e.Node.Undone(m.Stamp) && !e.Flagged(m, Replaced|Automatic) &&
			(m.Parent == crdt.Trash || m.Stamp.Compare(place.Stamp) > 0) {
			return m, true
		}
	}
	return crdt.Move{}, false
}

// AddMove merges a move that is made here, and returns its detail.
func (e *Entry) AddMove(tree *crdt.Tree, to folder.Name, when Moment) (*Detail, error) {
	err := tree.Merge(crdt.Move{Stamp: when.Stamp, Node: e.ID, Parent: to.Dir, Name: to.Name})
	e.joinDetails(Detail{Stamp: when.Stamp, At: when.At})
	return e.Detail(when.Stamp), err
}

// The least distances, in nanoseconds, from an entry's last stamp to its next. They
// order concurrent changes even if a clock is behind and only counts on: a person's
// move or delete beats a quiet delete, and that beats a quiet move.
const (
	quietMoveStep   = 1
	quietDeleteStep = 100
	PersonalStep    = 1000
)

// QuietMoment returns the moment for a move to dir that no person asked for.
func (e *Entry) QuietMoment(dir folder.NodeID, by crdt.Origin) Moment {
	stamp := folder.Stamp{Time: e.TopStamp().Time + quietMoveStep, Origin: by}
	if !e.IsLocal() {
		stamp.Time = max(stamp.Time, e.ID.Time+quietMoveStep)
	}
	if dir == crdt.Trash {
		stamp.Time += quietDeleteStep
	}
	return Moment{stamp, e.LastMove().At}
}

// MarkSeen flags what a new move replaces: earlier deletes, and with all set, as
// for a delete, every move.
func (e *Entry) MarkSeen(all bool) {
	for _, m := range e.Node.Moves() {
		if all || m.Parent == crdt.Trash {
			e.Detail(m.Stamp).Flags |= Replaced
		}
	}
}

// Join merges another replica's state of the entry. It may leave a cycle in the tree.
func (e *Entry) Join(tree *crdt.Tree, s *EntryState) error {
	e.File, e.Kind, e.unknown = s.File, s.Kind, e.unknown.Join(s.unknown)
	for _, m := range s.Moves {
		if err := tree.Merge(m); err != nil {
			return err
		}
	}
	tree.MergeUndo(crdt.Undo{Node: e.ID, Moves: s.Marks})
	e.joinDetails(s.Details...)
	return nil
}

// Forget drops the replicated part, so that e no longer exists.
func (e *Entry) Forget(tree *crdt.Tree) {
	tree.Restore(e.Node, nil, nil)
	e.Kind, e.details, e.unknown = 0, nil, ""
}

// joinDetails joins more into the details, and keeps those of the kept moves.
func (e *Entry) joinDetails(more ...Detail) {
	sources := [...][]Detail{e.details, more}
	e.details = make([]Detail, len(e.Node.Moves()))
	for i, m := range e.Node.Moves() {
		joined := &e.details[i]
		for _, source := range sources {
			for _, d := range source {
				if d.Stamp != m.Stamp {
					continue
				}
				if joined.Stamp.IsZero() {
					*joined = d
				}
				joined.Flags |= d.Flags
				joined.unknown = joined.unknown.Join(d.unknown)
			}
		}
		joined.Stamp = m.Stamp
	}
}
