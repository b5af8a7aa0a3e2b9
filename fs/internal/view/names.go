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

// Names looks up and changes the names in directories, and records in the table
// what the kernel will cache of each answer.
type Names struct {
	handles   *Handles
	publisher *Publisher
	attrs     *Attrs
	sides     *sideFiles
	lost      *lostWrites
	tracker   *tracker
	table     *table
	stale     *staleCache
	inbox     *inbox
	replica   Replica
}

// Lookup finds a name. An absent one gives an Entry without a Node if the kernel
// may remember that, and otherwise an error.
func (ns *Names) Lookup(name Name) (Entry, error) {
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	d, err := ns.table.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	a, err := ns.replica.Lookup(d.dir.id, d.name)
	if errors.Is(err, folder.ErrNotFound) && d.dir.cacheable() && d.dir.dir.absent < maxAbsent && !d.child().isDir() {
		d.bind(nil)
		return Entry{Cacheable: true}, nil
	}
	if err != nil {
		return Entry{}, err
	}
	return ns.enter(d, a), nil
}

// enter records that the kernel is about to learn that d names the file a.
func (ns *Names) enter(d dentry, a folder.Attr) Entry {
	if old := d.child(); old.isDir() && old.id != a.ID {
		ns.tracker.recheck(d) // it may have been merged or moved with a shell inside
	}
	n := ns.table.current[a.ID]
	if n == nil {
		n = ns.table.add(a)
	} else if a.Kind == folder.Regular {
		ns.tracker.catchUp(n, a)
	}
	ns.tracker.observe(n, a)
	n.inTrash = a.ReadOnly
	n.lookups++
	d.bind(n)
	return Entry{Node: n.node, Attr: ns.attrs.describe(n, a), Cacheable: d.dir.cacheable() && !a.Volatile}
}

// Create makes a file of any kind.
func (ns *Names) Create(name Name, file folder.NewFile) (Entry, error) {
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	return ns.create(name, file)
}

// CreateOpen makes a regular file and opens it. Unless exclusive is set, the
// kernel is sent to open a file that another device has just put at the name.
func (ns *Names) CreateOpen(name Name, file folder.NewFile, access Access, exclusive bool, by Thread) (Entry, Handle, error) {
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	entry, err := ns.create(name, file)
	if errors.Is(err, folder.ErrExists) && !exclusive {
		err = ErrStale
	}
	if err != nil {
		return Entry{}, 0, err
	}
	n := ns.table.nodes[entry.Node]
	h := ns.handles.add(n, entry.Attr.Attr, access)
	n.open.author, n.open.openers = h, append(n.open.openers, opening{h, by})
	return entry, h, nil
}

func (ns *Names) create(name Name, file folder.NewFile) (Entry, error) {
	d, err := ns.table.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	parent, err := ns.tracker.stat(d.dir)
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
	file.By = ns.caller(file.By.Sweep)
	made, err := ns.replica.Create(d.dir.id, d.name, file)
	if err != nil {
		return Entry{}, err
	}
	ns.touch(d)
	ns.apply(made.Outcome)
	entry := ns.enter(d, made.Attr)
	ns.noteGitLock(d, d.child())
	return entry, nil
}

// touch notes a change of d that the kernel asked for. If the directory was merged
// into another, the kernel has a second inode for it, which must be told.
func (ns *Names) touch(d dentry) {
	d.dir.dir.listing.changed = true
	if d.dir.standing != retired {
		return
	}
	if host, err := ns.replica.Stat(d.dir.id); err == nil {
		ns.inbox.add(folder.Changes{Names: []folder.Name{{Dir: host.ID, Name: d.name}}})
	}
}

// Link gives node another name.
func (ns *Names) Link(node Node, name Name, process folder.Sweep) (Entry, error) {
	if err := ns.publisher.publishNode(node); err != nil {
		return Entry{}, err
	}
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	n, err := ns.table.inode(node)
	if err != nil {
		return Entry{}, err
	}
	d, err := ns.table.dentry(name)
	if err != nil {
		return Entry{}, err
	}
	if n.standing == unlinked {
		return Entry{}, folder.ErrNotFound
	}
	made, err := ns.replica.Link(n.id, d.dir.id, d.name, ns.caller(process))
	if err != nil {
		return Entry{}, err
	}
	ns.touch(d)
	ns.apply(made.Outcome)
	entry := ns.enter(d, made.Attr)
	entry.Attr.Cacheable = false // the kernel lets this reply overwrite a later invalidation
	return entry, nil
}

// Unlink removes a name of anything but a directory.
func (ns *Names) Unlink(name Name, sweep folder.Sweep) error {
	if err := ns.publisher.beforeUnlink(name, sweep); err != nil {
		return err
	}
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	d, err := ns.table.dentry(name)
	if err != nil {
		return err
	}
	outcome, err := ns.replica.Unlink(d.dir.id, d.name, ns.caller(sweep))
	if err != nil {
		return err
	}
	ns.touch(d)
	d.noteDeparture(d.child())
	d.unbind()
	ns.apply(outcome)
	return nil
}

// Rmdir removes an empty directory.
func (ns *Names) Rmdir(name Name, sweep folder.Sweep) error {
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	d, err := ns.table.dentry(name)
	if err != nil {
		return err
	}
	ns.sides.clear(d.child())
	if err := ns.replica.Rmdir(d.dir.id, d.name, sweep); err != nil {
		return err
	}
	ns.touch(d)
	ns.bury(d)
	return nil
}

// bury forgets d, which the kernel is removing. The kernel never uses the inode of
// a removed directory again, so one that comes back from the trash needs a new one.
func (ns *Names) bury(d dentry) {
	if n := d.child(); n.isDir() {
		ns.table.withdraw(n, unlinked)
	}
	d.unbind()
}

// MakeLocal makes what is at a path local, and returns once its inodes stand for the local files.
func (ns *Names) MakeLocal(path string) error {
	ns.table.mu.Lock()
	defer ns.table.mu.Unlock()
	dir, err := ns.replica.Resolve(folder.DirName(path))
	if err != nil {
		return err
	}
	return ns.makeLocal(folder.Name{Dir: dir.ID, Name: folder.BaseName(path)})
}

func (ns *Names) makeLocal(name folder.Name) error {
	outcome, err := ns.replica.MakeLocal(name, ns.caller(0))
	ns.apply(outcome)
	return err
}

func (ns *Names) caller(process folder.Sweep) folder.Caller {
	return folder.Caller{Sweep: process, Held: ns.handles.held}
}

// apply brings the inodes in line with what a change of names did to them.
func (ns *Names) apply(outcome folder.Outcome) {
	ns.lost.apply(outcome)
	for _, id := range outcome.Unlinked {
		if n := ns.table.current[id]; n != nil {
			ns.unlinked(n)
		}
	}
	for _, heir := range outcome.Heirs {
		if n := ns.table.current[heir.From]; n != nil {
			ns.table.reassign(n, heir.To)
			n.shown.stamp = heir.Version
			ns.inbox.addFile(n.id)
		}
	}
}

func (ns *Names) unlinked(n *inode) {
	ns.table.withdraw(n, unlinked)
	ns.stale.dropNames(n)
	if n.open != nil {
		n.open.attr.Links, n.open.attr.CTime = 0, now()
		ns.table.closeIfIdle(n) // writes that could not be published may be all that holds it
	}
}
