package view

import "github.com/movefs/movefs/internal/folder"

// Watched tells which inodes the kernel holds, as only those can have an inotify
// watch, and lends them to the calls that raise events.
type Watched struct {
	attrs   *Attrs
	table   *table
	replica Replica
}

// Watched returns the part of v that knows what programs may be watching.
func (v *View) Watched() Watched { return Watched{v.Attrs, v.table, v.replica} }

// Has is a folder.Watchable.
func (w Watched) Has(id folder.NodeID) bool {
	w.table.filesMu.Lock()
	defer w.table.filesMu.Unlock()
	return w.table.current[id] != nil || len(w.table.former[id]) > 0
}

// Current returns the inode that a lookup of a file gives, or 0 if the kernel has none.
func (w Watched) Current(id folder.NodeID) Node {
	w.table.filesMu.Lock()
	defer w.table.filesMu.Unlock()
	if n := w.table.current[id]; n != nil {
		return n.node
	}
	return 0
}

// Inodes returns all that the kernel holds of a file. A watch stays on its inode
// when a new version gets another.
func (w Watched) Inodes(id folder.NodeID) (nodes []Node) {
	w.table.filesMu.Lock()
	defer w.table.filesMu.Unlock()
	for _, n := range w.table.former[id] {
		nodes = append(nodes, n.node)
	}
	if n := w.table.current[id]; n != nil {
		nodes = append(nodes, n.node)
	}
	return nodes
}

// Cached returns the inode that the kernel may have cached at a name, or 0, and
// the path of that inode now if it is a directory that has one.
func (w Watched) Cached(name Name) (node Node, dirPath string) {
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	d, err := w.table.dentry(name)
	if err != nil || d.child() == nil {
		return 0, ""
	}
	n := d.child()
	if n.isDir() && !w.Deleted(n.id) {
		dirPath = w.replica.Path(n.id)
	}
	return n.node, dirPath
}

// FoundBefore reports whether the kernel held node before the lookup that has just found it.
func (w Watched) FoundBefore(node Node) bool {
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	n := w.table.nodes[node]
	return n != nil && n.lookups > 1
}

// Path returns where a file is shown now.
func (w Watched) Path(id folder.NodeID) string { return w.replica.Path(id) }

// Deleted reports whether a file has no name now.
func (w Watched) Deleted(id folder.NodeID) bool {
	a, err := w.replica.Stat(id)
	return err != nil || nameless(a)
}

// IsAt reports whether a file has a name now.
func (w Watched) IsAt(id folder.NodeID, name folder.Name) bool {
	a, err := w.replica.Lookup(name.Dir, name.Name)
	return err == nil && a.ID == id
}

// Lend gives the kernel one more reference to node, under a name that it must not cache.
func (w Watched) Lend(node Node) (Entry, error) {
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	n, err := w.table.inode(node)
	if err != nil {
		return Entry{}, err
	}
	a, err := w.attrs.tracker.stat(n)
	if err != nil {
		return Entry{}, err
	}
	n.lookups++
	entry := Entry{Node: node, Attr: w.attrs.describe(n, a)}
	entry.Attr.Cacheable = false
	return entry, nil
}

// Bury reports whether the kernel may remove a directory, after which it never
// uses the inode again. It may unless the directory has come back from the trash.
func (w Watched) Bury(node Node) bool {
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	n, err := w.table.directory(node)
	if err != nil || !w.Deleted(n.id) {
		return false
	}
	w.table.withdraw(n, unlinked)
	return true
}
