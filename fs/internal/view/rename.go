package view

import "github.com/movefs/movefs/internal/folder"

// Rename moves an entry. Unpublished writes to it are published first, so that
// no device sees it at its new name with older content.
func (v *View) Rename(from, to Name, mode folder.RenameMode) error {
	if err := v.flushNamed(from); err != nil {
		return err
	}
	if mode == folder.Exchange {
		if err := v.flushNamed(to); err != nil {
			return err
		}
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	source, err := v.dentry(from)
	if err != nil {
		return err
	}
	target, err := v.dentry(to)
	if err != nil {
		return err
	}
	return v.rename(source, target, mode)
}

func (v *View) flushNamed(name Name) error {
	v.mu.Lock()
	var n *inode
	if d, err := v.dentry(name); err == nil {
		n = d.child()
	}
	v.mu.Unlock()
	if n == nil {
		return nil
	}
	return v.publish(n)
}

func (v *View) rename(source, target dentry, mode folder.RenameMode) error {
	moved, displaced := source.child(), target.child()
	outcome, err := v.replica.Rename(source.folderName(), target.folderName(), mode, v.held)
	if err != nil {
		return err
	}
	v.touch(source)
	v.touch(target)
	source.unbind()
	if mode != folder.Exchange {
		v.bury(target)
	}
	v.apply(outcome)
	v.arrive(target, moved)
	if mode == folder.Exchange {
		v.arrive(source, displaced)
	}
	return nil
}

// arrive records that the kernel has moved n to d. It may have been wrong about
// what it moved, if another device had just changed the old name.
func (v *View) arrive(d dentry, n *inode) {
	a, err := v.replica.Lookup(d.dir.id, d.name)
	if err != nil || n == nil || v.current[a.ID] != n || !d.dir.cacheable() {
		v.dropName(d)
		return
	}
	v.observe(n, a)
	n.inTrash = a.ReadOnly
	d.bind(n)
	if n.dir != nil { // its listing holds ".."
		n.dir.listing.changed = true
	}
}
