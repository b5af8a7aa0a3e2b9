package folder

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
)

// file is what entries name: a regular file, a directory's attributes, a symlink
// or a special file.
type file struct {
	header
	id NodeID
	fileState

	// These stay on this device.
	links   hardLinks
	missing []Stamp  // heads whose content has not all arrived
	standIn *version // shown while the current version is missing
	listed  []Stamp  // heads in conflictTable
}

// fileState is the replicated part of a file.
type fileState struct {
	kind    Kind   // zero while the file is unknown here
	name    string // its first name, for when it has outlived its entries
	target  string
	rdev    uint32
	created Time
	heads   []version // versions that nobody has replaced, newest first
	seen    []Stamp   // by origin, the newest version ever merged in
	attributes
}

// version is one state of a file's content. Directories have none.
type version struct {
	stamp   Stamp
	content chunk.Ref
	mtime   Time
	at      Time
	inode   NodeID // the file whose inode number it bears, after a save by rename
	blank   bool   // the empty version that creating a file makes

	// unlinked is set once a delete of one of the file's names has seen it.
	unlinked bool
	// drops is odd while it is knowingly deleted. It only grows.
	drops uint64
}

func (v *version) dropped() bool { return v.drops%2 == 1 }

func (v *version) setDropped(dropped bool) {
	if v.dropped() != dropped {
		v.drops++
	}
}

func (x *file) key() string { return idKey(fileTable, x.id) }

func (x *file) exists() bool { return x.kind != 0 }

func (x *file) vacant() bool { return !x.exists() && !x.links.any() && len(x.listed) == 0 }

// head returns the head with the given stamp, or nil.
func (s *fileState) head(stamp Stamp) *version {
	for i := range s.heads {
		if s.heads[i].stamp == stamp {
			return &s.heads[i]
		}
	}
	return nil
}

// current returns the version that keeps the name: the newest one not deleted,
// or else the newest. It is nil without heads.
func (s *fileState) current() *version {
	for i := range s.heads {
		if !s.heads[i].dropped() {
			return &s.heads[i]
		}
	}
	if len(s.heads) == 0 {
		return nil
	}
	return &s.heads[0]
}

// shown returns the version that this device shows, or nil.
func (x *file) shown() *version {
	if x.standIn != nil {
		return x.standIn
	}
	return x.current()
}

// unseenVersion reports whether some head is one that no delete has seen.
func (s *fileState) unseenVersion() bool {
	return slices.ContainsFunc(s.heads, func(v version) bool { return !v.unlinked })
}

func (s *fileState) hasSeen(stamp Stamp) bool {
	i, found := s.findOrigin(stamp)
	return found && s.seen[i].Time >= stamp.Time
}

func (s *fileState) findOrigin(stamp Stamp) (int, bool) {
	return slices.BinarySearchFunc(s.seen, stamp, func(a, b Stamp) int { return cmp.Compare(a.Origin, b.Origin) })
}

func (s *fileState) see(stamp Stamp) {
	if i, found := s.findOrigin(stamp); found {
		s.seen[i].Time = max(s.seen[i].Time, stamp.Time)
	} else {
		s.seen = slices.Insert(s.seen, i, stamp)
	}
}

func (s *fileState) addHead(v version) {
	s.see(v.stamp)
	s.heads = append(s.heads, v)
	slices.SortFunc(s.heads, func(a, b version) int { return b.stamp.Compare(a.stamp) })
}

// merge joins other into s. A head that one side has seen and no longer holds
// was replaced there.
func (s *fileState) merge(other *fileState) {
	if s.kind == 0 {
		s.kind, s.created = other.kind, other.created
	}
	s.name, s.target = max(s.name, other.name), max(s.target, other.target)
	s.rdev, s.created = max(s.rdev, other.rdev), max(s.created, other.created)
	s.attributes.merge(&other.attributes)

	s.heads = slices.DeleteFunc(s.heads, func(v version) bool {
		return other.hasSeen(v.stamp) && other.head(v.stamp) == nil
	})
	var fresh []version
	for _, v := range other.heads {
		if mine := s.head(v.stamp); mine != nil {
			mine.unlinked = mine.unlinked || v.unlinked
			mine.drops = max(mine.drops, v.drops)
		} else if !s.hasSeen(v.stamp) {
			fresh = append(fresh, v)
		}
	}
	for _, v := range fresh {
		s.addHead(v)
	}
	for _, stamp := range other.seen {
		s.see(stamp)
	}
}
