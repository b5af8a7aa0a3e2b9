package folder

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
)

// maxWalk ends a walk up a damaged index. Merges can nest deeper than MaxDepth.
const maxWalk = 64 * MaxDepth

// Path returns where a file is shown, or "" if nowhere. Of hard links it picks a
// live one.
func (f *Folder) Path(id NodeID) (string, error) {
	return view(f, func() (string, error) { return f.filePath(id), nil })
}

func (f *Folder) filePath(id NodeID) string {
	if path, ok := f.views.trashDirs[id]; ok {
		return joinPath(TrashName, path)
	}
	if entry, ok := trashedFile(id); ok {
		return f.pathOf(entry)
	}
	if e := f.anyLink(f.file(id)); e != nil {
		return f.pathOf(e.id)
	}
	if it, ok := f.versionItem(id); ok {
		return joinPath(ConflictsName, f.itemName(it))
	}
	if id == crdt.Conflict {
		return ConflictsName
	}
	return ""
}

// pathOf returns where an entry is shown.
func (f *Folder) pathOf(id NodeID) string {
	below, top := f.climb(id)
	if top == nil {
		return below
	}
	if it, ok := f.keptItem(top); ok {
		return joinPath(ConflictsName, f.itemName(it), below)
	}
	return joinPath(TrashName, top.place().Name, below)
}

// homePath is pathOf with whatever is in _conflicts or the trash put back
// where it came from.
func (f *Folder) homePath(id NodeID) string {
	const maxJumps = 4 // two entries in _conflicts can each come from the other
	var path string
	for range maxJumps {
		below, top := f.climb(id)
		if path = joinPath(below, path); top == nil {
			break
		}
		it, ok := f.keptItem(top)
		if !ok {
			return joinPath(top.place().Name, path)
		}
		path, id = joinPath(it.name, path), it.cause.parent
	}
	return path
}

// climb walks up from an entry to the first one that is deleted or kept in
// _conflicts, and returns it and the path below it. Top is nil at the root.
func (f *Folder) climb(id NodeID) (below string, top *entry) {
	names := make([]string, 0, 16)
	for steps := 0; !fixed(id) && steps < maxWalk; steps++ {
		e := f.entry(id)
		if _, kept := f.keptItem(e); kept || e.deleted() {
			top = e
			break
		}
		if e.slot.Name != "" {
			names = append(names, e.slot.Name)
		}
		id = e.slot.Dir
	}
	slices.Reverse(names)
	return strings.Join(names, "/"), top
}

// depth counts the directories from the root down to dir.
func (f *Folder) depth(dir NodeID) (depth int) {
	for ; !fixed(dir) && depth < maxWalk; depth++ {
		dir = f.entry(dir).slot.Dir
	}
	return depth
}

func joinPath(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "/")
}

func baseName(path string) string { return path[strings.LastIndexByte(path, '/')+1:] }

func dirName(path string) string { return path[:max(0, strings.LastIndexByte(path, '/'))] }

// cutDir returns the part of path below the directory dir at the root.
func cutDir(path, dir string) (string, bool) {
	if path == dir {
		return "", true
	}
	return strings.CutPrefix(path, dir+"/")
}
