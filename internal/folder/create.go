package folder

import (
	"errors"
	"strings"

	"github.com/movefs/movefs/crdt"
)

// Create makes a file of any kind.
func (f *Folder) Create(dir NodeID, name string, n NewFile) (Attr, error) {
	return f.changeFile(func() (NodeID, error) {
		e, err := f.create(Name{dir, name}, n)
		if err != nil {
			return NodeID{}, err
		}
		return e.file, nil
	})
}

func (f *Folder) create(name Name, n NewFile) (*entry, error) {
	slot, err := f.freeSlot(name)
	if err == nil {
		err = n.check()
	}
	if err != nil {
		return nil, err
	}
	if n.Kind == Directory && f.depth(slot.Dir) >= MaxDepth {
		return nil, ErrTooDeep
	}
	return f.createIn(slot, n), nil
}

func (f *Folder) createIn(slot Name, n NewFile) *entry {
	made := f.now()
	x := f.newFile(NodeID(made.stamp))
	x.fileState = fileState{kind: n.Kind, name: slot.Name, target: n.Target, rdev: n.Rdev, created: made.at}
	x.numbers[modeNumber].value = uint64(n.Mode & 0o7777)
	x.numbers[uidNumber].value = uint64(n.UID)
	x.numbers[gidNumber].value = uint64(n.GID)
	if n.Kind == Directory {
		f.cache.dirs[x.id] = &directory{id: x.id}
	} else {
		x.addHead(version{stamp: f.now().stamp, mtime: made.at, at: made.at, blank: true})
	}
	f.touch(x)
	return f.insert(x, slot, made)
}

func (n NewFile) check() error {
	switch {
	case len(n.Target) > MaxTargetBytes:
		return ErrNameTooLong
	case n.Kind < Regular || n.Kind > BlockDevice, (n.Kind == Symlink) != (n.Target != ""), strings.Contains(n.Target, "\x00"):
		return ErrInvalid
	}
	return nil
}

// freeSlot returns the slot of a name that nothing has.
func (f *Folder) freeSlot(n Name) (Name, error) {
	slot, err := f.slotFor(n)
	switch {
	case errors.Is(err, ErrReserved) && n.Dir == crdt.Root:
		return Name{}, ErrExists
	case err != nil:
		return Name{}, err
	case f.holder(slot) != nil:
		return Name{}, ErrExists
	case f.directory(slot.Dir).names >= MaxDirEntries:
		return Name{}, ErrDirFull
	}
	return slot, nil
}

// Link gives a file a further name.
func (f *Folder) Link(id, dir NodeID, name string) (Attr, error) {
	return f.changeFile(func() (NodeID, error) {
		slot, err := f.freeSlot(Name{dir, name})
		if err != nil {
			return id, err
		}
		x, err := f.writable(id)
		switch {
		case err != nil:
			return id, err
		case x.kind == Directory:
			return id, ErrIsDir
		case f.liveLinks(x) >= MaxLinks:
			return id, ErrTooManyLinks
		}
		x.current().setDropped(false)
		f.touch(x)
		f.insert(x, slot, f.now())
		return id, nil
	})
}
