package view

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// History finds the versions of files.
type History struct {
	source
	attrs *Attrs
	trash *Trash
	tree  *Tree
}

// Versioned is the regular file that a path means.
type Versioned struct {
	ID      folder.NodeID // by which the path shows it; zero if it is deleted
	File    *record.File
	Deleted *record.Entry // its entry, if that is in the trash
	path    string        // at which it is, or was deleted
}

// Find returns the regular file at a path. If the path is free, it is the file
// that was deleted there last.
func (v *History) Find(path string) (found Versioned, err error) {
	path = folder.CleanPath(path)
	a, err := v.tree.Resolve(path)
	if id, trashed := trashedEntry(a.ID); trashed {
		found.Deleted = v.tx.Entry(id)
	} else if err != nil && len(path) <= record.MaxTrashPathBytes {
		found.Deleted = v.trash.Newest(path, index.TrashedFile, Any)
	}
	switch {
	case found.Deleted != nil:
		found.File, found.path = v.tx.File(found.Deleted.File), found.Deleted.Place().Name
	case err != nil:
		return found, fmt.Errorf("%q: %w, in the folder or its trash", path, err)
	default:
		found.ID, found.File, found.path = a.ID, v.attrs.File(a.ID), path
	}
	if found.File.Kind != folder.Regular {
		return found, fmt.Errorf("%q is not a regular file, so it has no versions; movefs log shows what happened to it: %w", path, folder.ErrInvalid)
	}
	return found, nil
}

// Revisions describes the versions of the file that Find returns, newest first.
func (v *History) Revisions(path string) (revisions []folder.Revision, _ error) {
	found, err := v.Find(path)
	if err != nil {
		return nil, err
	}
	var shown folder.Attr
	if found.Deleted == nil {
		if shown, err = v.attrs.Stat(found.ID); err != nil {
			return nil, err
		}
	}
	for _, version := range v.Versions(found) {
		revisions = append(revisions, folder.Revision{
			Version: version.Stamp, Device: v.tx.AuthorName(v.tx.Credited(found.File.ID, version.Stamp)), Time: version.At,
			Content: version.Content, Current: version.Stamp == shown.Version,
		})
	}
	return revisions, nil
}

// Versions returns the heads and the history of a file and its precursors, newest
// first. The files that were deleted at its path before it was made count as those too.
func (v *History) Versions(found Versioned) (all []record.Version) {
	if found.File.StandIn != nil {
		all = append(all, *found.File.StandIn)
	}
	seen := map[folder.NodeID]bool{{}: true}
	add := func(x *record.File) {
		for ; !seen[x.ID]; x = v.tx.File(x.Precursor) {
			seen[x.ID] = true
			all = append(all, x.Heads...)
			for _, p := range v.tx.Pasts(x.ID) {
				all = append(all, p.Version)
			}
		}
	}
	if add(found.File); !found.File.IsLocal() && len(found.path) <= record.MaxTrashPathBytes {
		v.trash.Each(found.path, index.TrashedFile, func(e *record.Entry) {
			if x := v.tx.File(e.File); !e.IsLocal() && x.Kind == folder.Regular && x.Dropped() && e.Place().Stamp.Compare(folder.Stamp(found.File.ID)) < 0 {
				add(x)
			}
		})
	}
	slices.SortStableFunc(all, func(a, b record.Version) int { return b.Stamp.Compare(a.Stamp) })
	return slices.CompactFunc(all, func(a, b record.Version) bool { return a.Stamp == b.Stamp })
}
