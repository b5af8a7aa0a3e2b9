package folder

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// Write publishes a version of a regular file, whose chunks are stored already.
// If another device has deleted the file, it comes back.
func (f *Folder) Write(id NodeID, edit Edit) (Attr, error) {
	return f.changeFile(func() (NodeID, error) {
		if edit.Content.Size > MaxFileBytes {
			return id, ErrFileTooBig
		}
		if err := f.views.unwritable(id); err != nil {
			return id, err
		}
		x, err := f.writable(id)
		if err != nil {
			x = f.recover(id, edit.Base)
		}
		if x.kind != Regular {
			return id, ErrInvalid
		}
		next := version{content: edit.Content, mtime: edit.MTime, at: edit.CTime}
		if base := x.head(edit.Base); base != nil {
			next.inode = base.inode
		} else if shown := x.shown(); shown != nil {
			next.inode = shown.inode
		}
		f.publish(x, edit.Base, next, edit.Amend, !slices.Contains(x.missing, edit.Base))
		return id, nil
	})
}

// writable returns the stored file with the given ID. A version that _conflicts
// shows becomes a file of its own first.
func (f *Folder) writable(id NodeID) (*file, error) {
	if err := f.views.unwritable(id); err != nil {
		return nil, err
	}
	x := f.file(id)
	switch {
	case len(x.heads) > 0 || x.kind == Directory:
	case f.isDirectory(id):
		x.kind = Directory
		x.numbers[modeNumber].value = defaultDirMode
	default:
		it, ok := f.versionItem(id)
		if !ok {
			return nil, ErrNotFound
		}
		f.splitOff(it)
	}
	return x, nil
}

// recover makes room for a write to a file that was deleted for good while it
// was open. Having no entry, it appears in _conflicts.
func (f *Folder) recover(id NodeID, base Stamp) *file {
	x := f.file(id)
	if !x.exists() {
		x.kind, x.created = Regular, f.config.Now()
		x.numbers[modeNumber].value = 0o600
	}
	if !base.IsZero() {
		x.see(base) // or a device that still has it would keep it as a rival
	}
	return x
}

// publish makes next the newest version of x. It replaces base, whatever has
// the same bytes, and whatever was knowingly deleted; other heads are
// concurrent, and stay.
func (f *Folder) publish(x *file, base Stamp, next version, amend, complete bool) Stamp {
	f.eachLiveLink(x, f.recordDuplicates)
	before := x.snapshot()
	replacing := before.head(base)
	x.heads = slices.DeleteFunc(x.heads, func(v version) bool {
		if !v.dropped() && (replacing == nil || v.content != replacing.content) {
			return false
		}
		if !amend || v.stamp != base {
			f.touch(f.addPast(x.id, v, !slices.Contains(x.missing, v.stamp)))
		}
		return true
	})
	when := f.nowAfter(x.newestStamp())
	next.stamp, next.at = when.stamp, cmp.Or(next.at, when.at)
	x.addHead(next)
	if complete {
		before.heads = append(before.heads, next)
	}
	f.trackContent(x, before)
	x.standIn = nil
	if _, held := f.showing[x.id]; held {
		f.showing[x.id] = next.stamp
	}
	f.touch(x)
	f.fileChanged(x)
	f.noteFile(x, Edited, when)
	return next.stamp
}

func (s *fileState) newestStamp() Stamp {
	newest := s.lastChange().stamp
	for _, stamp := range s.seen {
		if stamp.Compare(newest) > 0 {
			newest = stamp
		}
	}
	return newest
}

// SetAttr changes a file's mode, owner or times.
func (f *Folder) SetAttr(id NodeID, change AttrChange) (Attr, error) {
	return f.changeFile(func() (NodeID, error) {
		x, err := f.attributesOf(id)
		if err != nil {
			return id, err
		}
		for n, value := range [...]*uint32{modeNumber: change.Mode, uidNumber: change.UID, gidNumber: change.GID} {
			if value != nil {
				f.setNumber(x, number(n), uint64(*value))
			}
		}
		for n, value := range [...]*Time{atimeNumber: change.ATime, mtimeNumber: change.MTime} {
			if value != nil {
				f.setNumber(x, number(n), uint64(*value))
			}
		}
		f.noteFile(x, Changed, x.lastChange())
		return id, nil
	})
}

// attributesOf is writable, with a merged directory's host standing for it.
func (f *Folder) attributesOf(id NodeID) (*file, error) {
	if !fixed(id) && f.entry(id).kind == Directory {
		id = f.hostOf(id)
	}
	return f.writable(id)
}

func (f *Folder) setNumber(x *file, n number, value uint64) {
	when := f.nowAfter(x.numbers[n].stamp)
	x.numbers[n] = register[uint64]{value, when.stamp, when.at}
	f.attributesChanged(x)
}

func (f *Folder) attributesChanged(x *file) {
	f.touch(x)
	f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, x.id)
	if x.id != crdt.Root && f.liveLinks(x) == 0 {
		f.fileChanged(x)
	}
}
