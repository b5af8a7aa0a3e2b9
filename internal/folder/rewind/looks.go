package rewind

import (
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/record"
)

// looks is what a rewind gives back to a file.
type looks struct {
	folder.NewFile
	content chunk.Ref
	// mtime is zero for a directory. Programs take an old one for an old listing, which
	// the directory may not have while the rewind is at work or if something is skipped.
	mtime  folder.Time
	xattrs map[string]string
}

func (s Side) looksOf(file folder.NodeID) looks {
	a, _ := s.Views.Attrs.Stat(file) // its callers have found it
	l := looks{NewFile: folder.NewFile{Kind: a.Kind, Mode: a.Mode, UID: a.UID, GID: a.GID, Rdev: a.Rdev, Target: a.Target}, content: a.Content}
	if a.Kind != folder.Directory {
		l.mtime = a.MTime
	}
	for _, x := range s.Tx.File(a.ID).Xattrs {
		if !x.Removed {
			if l.xattrs == nil {
				l.xattrs = map[string]string{}
			}
			l.xattrs[x.Name] = x.Value
		}
	}
	return l
}

// canBecome reports whether a file can be given other looks.
func (l looks) canBecome(other looks) bool {
	return l.Kind == other.Kind && l.Target == other.Target && l.Rdev == other.Rdev
}

// differsFrom compares the attributes. New content brings an mtime along.
func (l looks) differsFrom(other looks) bool {
	return l.Mode != other.Mode || l.UID != other.UID || l.GID != other.GID || !maps.Equal(l.xattrs, other.xattrs) ||
		l.mtime != other.mtime && l.content == other.content
}

// giveBack changes x, which has the looks now, to have l.
func (l looks) giveBack(editor *edit.Editor, x *record.File, now looks) {
	if l.content != now.content {
		shown := x.Shown()
		editor.Publish(x, edit.Successor{
			Version: record.Version{Content: l.content, MTime: l.mtime, Inode: shown.Inode},
			Base:    shown.Stamp, Complete: true,
			Amend: x.Was.Shown.IsZero(), // the blank of a file that was just made
		})
	} else if l.mtime != now.mtime {
		editor.SetNumber(x, record.MTime, uint64(l.mtime))
	}
	for n, values := range [...][2]uint32{record.Mode: {l.Mode, now.Mode}, record.UID: {l.UID, now.UID}, record.GID: {l.GID, now.GID}} {
		if values[0] != values[1] {
			editor.SetNumber(x, record.Number(n), uint64(values[0]))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(now.xattrs)) {
		if _, had := l.xattrs[name]; !had {
			editor.SetXattr(x, name, "", true)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.xattrs)) {
		if value, has := now.xattrs[name]; !has || value != l.xattrs[name] {
			editor.SetXattr(x, name, l.xattrs[name], false)
		}
	}
}
