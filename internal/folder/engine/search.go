package engine

import (
	"cmp"
	"errors"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Search visits all that is at or below a path, and then all that was deleted there.
// It gives ErrNotFound if there is neither. state must not change meanwhile.
func Search(state folder.Reader, config folder.Config, path string, visit func(folder.Found) error) error {
	f, err := Open(ReadOnly{state}, config)
	if err != nil {
		return err
	}
	s := search{f, visit}
	top, missing := f.Resolve(path)
	if missing == nil {
		err = s.top(top)
	} else if !errors.Is(missing, folder.ErrNotFound) && !errors.Is(missing, folder.ErrNotDir) {
		err = missing
	}
	if err != nil {
		return err
	}
	err = scan(state, index.TrashPrefix(path, index.TrashedAny), "", func(key string, _ []byte) error {
		missing = nil
		return s.trashed(path, record.LastID(key))
	})
	return cmp.Or(err, missing)
}

type search struct {
	folder *Folder
	visit  func(folder.Found) error
}

func (s search) top(top folder.Attr) error {
	if top.Kind != folder.Directory {
		return s.entry("", folder.DirEntry{Attr: top})
	}
	branch := func(e folder.DirEntry) error {
		if e.Attr.Kind != folder.Directory {
			return s.entry("", e)
		}
		return s.entry(e.Name, e)
	}
	if err := s.eachIn(top.ID, branch); err != nil || top.ID != crdt.Root {
		return err
	}
	unlisted, err := s.folder.Unlisted()
	for i := 0; i < len(unlisted) && err == nil; i++ {
		err = branch(unlisted[i])
	}
	return err
}

func (s search) eachIn(dir folder.NodeID, visit func(folder.DirEntry) error) error {
	const page = 1024
	for cursor := folder.Cursor(""); ; {
		list, err := s.folder.List(dir, cursor, page)
		for i := 0; i < len(list) && err == nil; i++ {
			cursor, err = list[i].Cursor, visit(list[i])
		}
		if err != nil || len(list) < page {
			return err
		}
	}
}

// entry visits e and all that is below it. _conflicts itself is left out, so that an
// empty one is no branch.
func (s search) entry(branch string, e folder.DirEntry) error {
	found := folder.Found{Branch: branch, Local: folder.IsLocal(e.Attr.ID)}
	if e.Attr.Kind == folder.Regular {
		found.File, found.Content = e.Attr.ID, e.Attr.Content
	}
	if e.Attr.ID != crdt.Conflict {
		if err := s.visit(found); err != nil || e.Attr.Kind != folder.Directory {
			return err
		}
	}
	return s.eachIn(e.Attr.ID, func(inner folder.DirEntry) error { return s.entry(branch, inner) })
}

func (s search) trashed(path string, id folder.NodeID) error {
	found, err := read(s.folder, func() (folder.Found, error) {
		e := s.folder.tx.Entry(id)
		found := folder.Found{Trashed: true, Local: e.IsLocal()}
		below := strings.TrimPrefix(strings.TrimPrefix(e.Place().Name, path), "/")
		if branch, _, deeper := strings.Cut(below, "/"); deeper || e.IsDir() {
			found.Branch = branch
		}
		if shown := s.folder.tx.File(e.File).Shown(); e.Kind == folder.Regular && shown != nil {
			found.File, found.Content = e.File, shown.Content
		}
		return found, nil
	})
	if err != nil {
		return err
	}
	return s.visit(found)
}
