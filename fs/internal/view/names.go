package view

import (
	"errors"
	"syscall"

	"github.com/movefs/movefs/internal/folder"
)

// Name is a name in one of the kernel's directories.
type Name struct {
	Dir  Node
	Name string
}

// Entry is what a name stands for. It gives the kernel one reference to Node.
type Entry struct {
	Node Node // 0 if the name is absent
	Attr Attr
	// Cacheable is set if the kernel will be told when the name changes.
	Cacheable bool
}

func (v *View) dentry(name Name) (dentry, error) {
	dir, err := v.directory(name.Dir)
	return dentry{dir, name.Name}, err
}

// Lookup finds a name. An absent one gives an Entry without a Node if the kernel
// may remember that, and otherwise an error.
func (v *View) Lookup(name Name) (Entry, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	d, err := v.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	a, err := v.replica.Lookup(d.dir.id, d.name)
	if errors.Is(err, folder.ErrNotFound) && d.dir.cacheable() && d.dir.dir.absent < maxAbsent && !d.child().isDir() {
		d.bind(nil)
		return Entry{Cacheable: true}, nil
	}
	if err != nil {
		return Entry{}, err
	}
	return v.enter(d, a), nil
}

func (n *inode) isDir() bool { return n != nil && n.dir != nil }

// enter records that the kernel is about to learn that d names the file a.
func (v *View) enter(d dentry, a folder.Attr) Entry {
	if old := d.child(); old.isDir() && old.id != a.ID {
		v.recheck(d) // it may have been merged or moved with a shell inside
	}
	n := v.current[a.ID]
	if n != nil && a.Kind == folder.Regular && !v.catchUp(n, a) {
		n = nil
	}
	if n == nil {
		n = v.newInode(a)
	}
	v.observe(n, a)
	n.inTrash = a.ReadOnly
	n.lookups++
	d.bind(n)
	return Entry{Node: n.node, Attr: v.describe(n, a), Cacheable: d.dir.cacheable() && !a.Volatile}
}

// Create makes a file of any kind.
func (v *View) Create(name Name, file folder.NewFile) (Entry, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.create(name, file)
}

func (v *View) create(name Name, file folder.NewFile) (Entry, error) {
	d, err := v.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	parent, err := v.stat(d.dir)
	if err != nil {
		return Entry{}, err
	}
	if d.dir.deleted(parent) && !parent.Unowned {
		return Entry{}, folder.ErrNotFound
	}
	if parent.Mode&syscall.S_ISGID != 0 {
		if !parent.Unowned {
			file.GID = parent.GID
		}
		if file.Kind == folder.Directory {
			file.Mode |= syscall.S_ISGID
		}
	}
	a, err := v.replica.Create(d.dir.id, d.name, file)
	if err != nil {
		return Entry{}, err
	}
	v.touch(d)
	return v.enter(d, a), nil
}

// touch notes a change of d that the kernel asked for. If the directory was merged
// into another, the kernel has a second inode for it, which must be told.
func (v *View) touch(d dentry) {
	d.dir.dir.listing.changed = true
	if d.dir.standing != retired {
		return
	}
	if host, err := v.replica.Stat(d.dir.id); err == nil {
		v.inbox.add(folder.Changes{Names: []folder.Name{{Dir: host.ID, Name: d.name}}})
	}
}

// Link gives node another name.
func (v *View) Link(node Node, name Name) (Entry, error) {
	if err := v.Publish(node); err != nil {
		return Entry{}, err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return Entry{}, err
	}
	d, err := v.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	if n.standing == unlinked {
		return Entry{}, folder.ErrNotFound
	}
	a, err := v.replica.Link(n.id, d.dir.id, d.name)
	if err != nil {
		return Entry{}, err
	}
	v.touch(d)
	entry := v.enter(d, a)
	entry.Attr.Cacheable = false // the kernel lets this reply overwrite a later invalidation
	return entry, nil
}

// Unlink removes a name of anything but a directory.
func (v *View) Unlink(name Name, sweep folder.Sweep) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	d, err := v.dentry(name)
	if err != nil {
		return err
	}
	outcome, err := v.replica.Unlink(d.dir.id, d.name, folder.Caller{Sweep: sweep, Held: v.held})
	if err != nil {
		return err
	}
	v.touch(d)
	d.unbind()
	v.apply(outcome)
	return nil
}

// Rmdir removes an empty directory.
func (v *View) Rmdir(name Name, sweep folder.Sweep) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	d, err := v.dentry(name)
	if err != nil {
		return err
	}
	if err := v.replica.Rmdir(d.dir.id, d.name, sweep); err != nil {
		return err
	}
	v.touch(d)
	v.bury(d)
	return nil
}

// bury forgets d, which the kernel is removing. The kernel never uses the inode of
// a removed directory again, so one that comes back from the trash needs a new one.
func (v *View) bury(d dentry) {
	if n := d.child(); n.isDir() {
		v.withdraw(n, unlinked)
	}
	d.unbind()
}

// apply brings the inodes in line with what an unlink or a rename did to their files.
func (v *View) apply(outcome folder.Outcome) {
	delete(v.losses, outcome.Unlinked)
	if n := v.current[outcome.Unlinked]; n != nil {
		v.withdraw(n, unlinked)
		v.dropNames(n)
		if n.open != nil {
			n.open.attr.Links, n.open.attr.CTime = 0, now()
			v.closeIfIdle(n) // writes that could not be published may be all that holds it
		}
	}
	if n := v.current[outcome.Saved]; n != nil {
		v.reassign(n, outcome.Unlinked)
		n.shown.stamp = outcome.Version
		v.inbox.addFile(n.id)
	}
}
