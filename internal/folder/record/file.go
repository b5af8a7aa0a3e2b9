package record

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// File is what entries name: a regular file, a directory's attributes, a symlink
// or a special file.
type File struct {
	Header
	ID folder.NodeID
	FileState

	// These stay on this device.
	Links   HardLinks
	Listed  []folder.Stamp // heads in ConflictTable
	Missing []folder.Stamp // heads whose content has not all arrived
	StandIn *Version       // shown while the current version is missing
	Inodes  Inodes
	GivenUp folder.Stamp // a head whose content is not kept while the file is a leftover

	// Was is the file as storage has it. Notices come from the difference.
	Was StoredFile
}

// FileState is the replicated part of a file.
type FileState struct {
	Kind    folder.Kind // zero while the file is unknown here
	Name    string      // its first name, for when it has outlived its entries
	Target  string
	Rdev    uint32
	Created folder.Time
	Heads   []Version      // versions that nobody has replaced, newest first
	Seen    []folder.Stamp // by origin, the newest version ever merged in
	Attributes

	unknown wire.Unknown
}

// HardLinks sums up a file's keys in LinkTable, which has all its entries but the first.
type HardLinks struct {
	Live, Deleted int
	Local         int             // the local names of a shared file, which count as neither
	Moved         Moment          // the last move of any
	Listed        []folder.NodeID // those in ConflictTable, which an equal file may hide
}

// Any reports whether the file has an entry besides its first.
func (h *HardLinks) Any() bool { return h.Live+h.Deleted > 0 }

// StoredFile is what notices need to know of a file's last committed state.
type StoredFile struct {
	HardLinked bool
	LastChange folder.Stamp
	Heads      []folder.Stamp
	Shown      folder.Stamp
	Attributes Fingerprint

	oneHead [1]folder.Stamp // spares most files an allocation
}

// Key implements Record.
func (x *File) Key() string { return IDKey(FileTable, x.ID) }

// IsLocal reports whether x stays on this device.
func (x *File) IsLocal() bool { return folder.IsLocal(x.ID) }

// Exists implements Record.
func (x *File) Exists() bool { return x.Kind != 0 }

// Vacant implements Record.
func (x *File) Vacant() bool {
	return !x.Exists() && !x.Links.Any() && x.Links.Local == 0 && len(x.Listed) == 0
}

// Committed implements Record.
func (x *File) Committed() {
	x.Was.HardLinked, x.Was.LastChange, x.Was.Heads = x.Links.Any(), x.LastChange().Stamp, x.Was.oneHead[:0]
	for i := range x.Heads {
		x.Was.Heads = append(x.Was.Heads, x.Heads[i].Stamp)
	}
	x.Was.Shown, x.Was.Attributes = folder.Stamp{}, x.Fingerprint()
	if shown := x.Shown(); shown != nil {
		x.Was.Shown = shown.Stamp
	}
}

// Shown returns the version that this device shows, or nil.
func (x *File) Shown() *Version {
	if x.StandIn != nil {
		return x.StandIn
	}
	return x.Current()
}

// Lacks reports whether the content of a head has not all arrived.
func (x *File) Lacks(head folder.Stamp) bool { return slices.Contains(x.Missing, head) }

// Head returns the head with the given stamp, or nil.
func (s *FileState) Head(stamp folder.Stamp) *Version {
	for i := range s.Heads {
		if s.Heads[i].Stamp == stamp {
			return &s.Heads[i]
		}
	}
	return nil
}

// Current returns the version that keeps the name: the newest one not deleted,
// or else the newest. It is nil without heads.
func (s *FileState) Current() *Version {
	for i := range s.Heads {
		if !s.Heads[i].Dropped() {
			return &s.Heads[i]
		}
	}
	if len(s.Heads) == 0 {
		return nil
	}
	return &s.Heads[0]
}

// Dropped reports whether the file has versions, and all were knowingly deleted.
func (s *FileState) Dropped() bool {
	v := s.Current()
	return v != nil && v.Dropped()
}

// UnseenVersion reports whether some head is one that no delete has seen.
func (s *FileState) UnseenVersion() bool {
	return slices.ContainsFunc(s.Heads, func(v Version) bool { return !v.Unlinked })
}

// Equal reports whether two files that are not directories would read the same.
func (s *FileState) Equal(other *FileState) bool {
	mine, theirs := s.Current(), other.Current()
	return mine != nil && theirs != nil && mine.Content == theirs.Content && s.Target == other.Target && s.Rdev == other.Rdev
}

// HasSeen reports whether a version is a head, or was one.
func (s *FileState) HasSeen(stamp folder.Stamp) bool {
	i, found := s.findOrigin(stamp)
	return found && s.Seen[i].Time >= stamp.Time
}

func (s *FileState) findOrigin(stamp folder.Stamp) (int, bool) {
	return slices.BinarySearchFunc(s.Seen, stamp, func(a, b folder.Stamp) int { return cmp.Compare(a.Origin, b.Origin) })
}

// See makes HasSeen true of a version. Unless it is a head, it then counts as replaced.
func (s *FileState) See(stamp folder.Stamp) {
	if i, found := s.findOrigin(stamp); found {
		s.Seen[i].Time = max(s.Seen[i].Time, stamp.Time)
	} else {
		s.Seen = slices.Insert(s.Seen, i, stamp)
	}
}

// NewestStamp returns the stamp of the latest version or change of an attribute.
func (s *FileState) NewestStamp() folder.Stamp {
	newest := s.LastChange().Stamp
	for _, stamp := range s.Seen {
		if stamp.Compare(newest) > 0 {
			newest = stamp
		}
	}
	return newest
}

// AddHead adds a version that is not a head yet.
func (s *FileState) AddHead(v Version) {
	s.See(v.Stamp)
	s.Heads = append(s.Heads, v)
	slices.SortFunc(s.Heads, func(a, b Version) int { return b.Stamp.Compare(a.Stamp) })
}

// Join merges other into s. A head that one side has seen and no longer holds
// was replaced there, and goes.
func (s *FileState) Join(other *FileState) {
	if s.Kind == 0 {
		s.Kind, s.Created = other.Kind, other.Created
	}
	s.Name, s.Target = max(s.Name, other.Name), max(s.Target, other.Target)
	s.Rdev, s.Created = max(s.Rdev, other.Rdev), max(s.Created, other.Created)
	s.unknown = s.unknown.Join(other.unknown)
	s.joinAttributes(&other.Attributes)

	s.Heads = slices.DeleteFunc(s.Heads, func(v Version) bool {
		return other.HasSeen(v.Stamp) && other.Head(v.Stamp) == nil
	})
	var fresh []Version
	for _, v := range other.Heads {
		if mine := s.Head(v.Stamp); mine != nil {
			mine.join(&v)
		} else if !s.HasSeen(v.Stamp) {
			fresh = append(fresh, v)
		}
	}
	for _, v := range fresh {
		s.AddHead(v)
	}
	for _, stamp := range other.Seen {
		s.See(stamp)
	}
}
