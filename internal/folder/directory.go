package folder

import "github.com/movefs/movefs/internal/wire"

// directory is what the index knows of a directory's children.
type directory struct {
	id      NodeID
	names   int64
	subdirs int64
	guests  []NodeID // directories merged into this one
	changed moment   // the last move in or out
	dirty   bool
}

func (f *Folder) directory(id NodeID) *directory {
	if dir, cached := f.cache.dirs[id]; cached {
		return dir
	}
	dir := &directory{id: id}
	f.cache.dirs[id] = dir
	var d wire.Decoder
	for field := range d.Fields(f.get(idKey(dirTable, id))) {
		switch field.Tag {
		case 1:
			dir.names = field.Int()
		case 2:
			dir.subdirs = field.Int()
		case 3:
			dir.guests = decodeIDs[NodeID](field.Bytes)
		case 4:
			dir.changed.stamp = getStamp(&d, field)
		case 5:
			dir.changed.at = Time(field.Int())
		}
	}
	if d.Err() != nil {
		f.damaged(idKey(dirTable, id), d.Err())
	}
	return dir
}

// editDirectory is directory for a caller that changes it.
func (f *Folder) editDirectory(id NodeID) *directory {
	dir := f.directory(id)
	if !dir.dirty {
		dir.dirty = true
		f.cache.dirtyDirs = append(f.cache.dirtyDirs, dir)
		f.tx.wrote = true
	}
	return dir
}

func (f *Folder) writeDirectories() {
	for _, dir := range f.cache.dirtyDirs {
		m := make(wire.Message, 0, 48).Int(1, dir.names).Int(2, dir.subdirs).Bytes(3, encodeIDs(dir.guests))
		if m = putID(m, 4, dir.changed.stamp).Int(5, int64(dir.changed.at)); len(m) > 0 {
			f.set(idKey(dirTable, dir.id), m)
		} else {
			f.remove(idKey(dirTable, dir.id))
		}
		dir.dirty = false
	}
	f.cache.dirtyDirs = f.cache.dirtyDirs[:0]
}
