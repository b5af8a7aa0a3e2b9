package view

import "github.com/movefs/movefs/internal/folder"

// Rename moves an entry. Unpublished writes to it are published first, so that
// no device sees it at its new name with older content.
func (ns *Names) Rename(from, to Name, mode folder.RenameMode, process folder.Sweep) error {
	if err := ns.publishNamed(from); err != nil {
		return err
	}
	if mode == folder.Exchange {
		if err := ns.publishNamed(to); err != nil {
			return err
		}
	}
	by := ns.caller(process)
	if mode == folder.Replace {
		by.Refreshes = ns.refreshedBy(from, to)
	}
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	source, err := ns.table.dentry(from)
	if err != nil {
		return err
	}
	target, err := ns.table.dentry(to)
	if err != nil {
		return err
	}
	return ns.rename(source, target, mode, by)
}

// publishNamed publishes the file that the kernel knows at name. It takes the locks.
func (ns *Names) publishNamed(name Name) error {
	ns.table.mu.Lock()
	var n *inode
	if d, err := ns.table.dentry(name); err == nil {
		n = d.child()
	}
	ns.table.mu.Unlock()
	if n == nil {
		return nil
	}
	return ns.publisher.publish(n)
}

func (ns *Names) rename(source, target dentry, mode folder.RenameMode, by folder.Caller) error {
	moved, displaced := source.child(), target.child()
	outcome, err := ns.replica.Rename(source.folderName(), target.folderName(), mode, by)
	if err != nil {
		return err
	}
	ns.touch(source)
	ns.touch(target)
	source.unbind()
	if mode != folder.Exchange {
		ns.bury(target)
	}
	source.forgetDeparture(displaced)
	source.noteDeparture(moved) // before and after apply, as it may be shared on one side only
	ns.apply(outcome)
	source.noteDeparture(moved)
	ns.arrive(target, moved)
	if mode == folder.Exchange {
		ns.arrive(source, displaced)
	}
	return nil
}

// arrive records that the kernel has moved n to d. It may have been wrong about
// what it moved, if another device had just changed the old name.
func (ns *Names) arrive(d dentry, n *inode) {
	a, err := ns.replica.Lookup(d.dir.id, d.name)
	if err != nil || n == nil || ns.table.current[a.ID] != n || !d.dir.cacheable() {
		ns.stale.dropName(d)
		return
	}
	ns.tracker.observe(n, a)
	n.inTrash = a.ReadOnly
	d.bind(n)
	if n.dir != nil { // its listing holds ".."
		n.dir.listing.changed = true
	}
}
