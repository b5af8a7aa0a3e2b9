package view

import (
	"errors"

	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// ErrDatabaseInUse refuses an open that would pair a database with the side file of
// another, or give it two of one kind.
var ErrDatabaseInUse = errors.New("a database was moved or replaced while it was open; close the programs that have it open")

// Databases opens files for the kernel, and recognises when that is SQLite opening a side
// file of a database. Its methods take the locks.
type Databases struct {
	names     *Names
	handles   *Handles
	publisher *Publisher
	sides     *sideFiles
	table     *table
	stale     *staleCache
	replica   Replica
	library   *content.Library
}

// Open is Handles.Open.
func (ds *Databases) Open(node Node, access Access, by Thread) (Handle, error) {
	h, err := ds.handles.Open(node, access, by)
	if err != nil {
		return 0, err
	}
	ds.table.mu.Lock()
	n := ds.table.nodes[node]
	name, listed := n.sideName, !n.open.member().disposable()
	ds.table.mu.Unlock()
	if name == nil {
		return h, nil
	}
	if listed {
		defer ds.unlist(*name, n)
	}
	if err := ds.opened(*name, n, access, by.Process()); err != nil {
		ds.handles.Release(node, h)
		return 0, err
	}
	return ds.uncached(n, h), nil
}

// unlist takes d out of the kernel's listing, if an open has made n a hidden side file.
// One that is created as such has never been in it.
func (ds *Databases) unlist(d dentry, n *inode) {
	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	if n.open.member().disposable() {
		ds.stale.dropListing(d.dir)
	}
}

// uncached returns h as a direct handle if n is a journal. The kernel keeps the bytes of a
// write that fails, and SQLite would then take a commit that was refused for done.
func (ds *Databases) uncached(n *inode, h Handle) Handle {
	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	if m := n.open.member(); m != nil && m.role == sqlite.Journal && h.access() == ReadWrite {
		return n.open.mark(h, direct)
	}
	return h
}

// CreateOpen is Names.CreateOpen.
func (ds *Databases) CreateOpen(name Name, file folder.NewFile, access Access, exclusive bool, by Thread) (Entry, Handle, error) {
	local, err := ds.beforeCreate(name, access)
	if err != nil {
		return Entry{}, 0, err
	}
	file.Local = file.Local || local
	entry, h, err := ds.names.CreateOpen(name, file, access, exclusive, by)
	if err != nil || !local {
		return entry, h, err
	}
	ds.table.mu.Lock()
	n, d := ds.table.nodes[entry.Node], dentry{ds.table.nodes[name.Dir], name.Name}
	ds.table.mu.Unlock()
	if err := ds.opened(d, n, access, Thread(file.By.Sweep)); err != nil {
		ds.table.mu.Lock()
		n.lookups-- // the kernel will not hear of it
		ds.stale.dropName(d)
		ds.table.mu.Unlock()
		ds.handles.Release(entry.Node, h)
		return Entry{}, 0, err
	}
	return entry, ds.uncached(n, h), nil
}

// beforeCreate reports whether a new file at name would be a side file.
func (ds *Databases) beforeCreate(name Name, access Access) (side bool, err error) {
	_, role := sqlite.SplitName(name.Name)
	if role == sqlite.Main {
		return false, nil
	}
	file, used, err := ds.contentBeside(name, role)
	if file == nil {
		return false, err
	}
	defer file.release()
	head, err := sqlite.ReadHead(file)
	if err != nil && used {
		return false, err
	}
	return err == nil && (head.IsDatabase() || head == "" && used && access == ReadWrite), nil
}

// contentBeside returns the content of the file that a new side file at name would belong
// to, or nil, and whether that is open. The caller releases it.
func (ds *Databases) contentBeside(name Name, role sqlite.Role) (file *sharedFile, used bool, err error) {
	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	d, err := ds.table.dentry(name)
	if err != nil {
		return nil, false, err
	}
	a, main := ds.sides.mainBeside(d)
	switch {
	case a.Kind != folder.Regular:
		return nil, false, nil
	case main == nil:
		return openContent(ds.library, a.Content), false, nil
	case hasOther(main, role, nil):
		return nil, false, ErrDatabaseInUse
	}
	return main.open.file.acquire(), true, nil
}

// hasOther reports whether main has a side file in a role already, other than side.
func hasOther(main *inode, role sqlite.Role, side *inode) bool {
	m := main.open.member()
	if m == nil {
		return false
	}
	other := m.db.members[role]
	return other != nil && other.n != side && other.n.standing != unlinked
}

// opened follows a process's open of n by the name d, which is that of a side file.
func (ds *Databases) opened(d dentry, n *inode, access Access, process Thread) error {
	_, role := sqlite.SplitName(d.name)
	main, side, err := ds.pair(d, n, role)
	if main == nil {
		return err
	}
	if access != ReadWrite { // SQLite asks for less only if it may not write
		ds.table.mu.Lock()
		defer ds.table.mu.Unlock()
		if m := main.open.member(); m != nil {
			m.db.showRaw(func(p Thread) bool { return p == process })
		}
		return nil
	}
	if role == sqlite.Journal { // a rollback goes back to the last version
		if err := ds.publisher.publish(main); err != nil {
			return err
		}
	}
	m, err := ds.join(main, &member{role: role, n: n, open: side, name: d}, process)
	if m == nil {
		return err
	}
	return ds.takeOver(m)
}

// pair returns the open main file that n is a side file of by the name d, or nil, and the
// open state of n.
func (ds *Databases) pair(d dentry, n *inode, role sqlite.Role) (*inode, *openFile, error) {
	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	m := n.open.member()
	if m.disposable() && n.standing == unlinked { // the kernel has yet to hear of that
		return nil, nil, ErrStale
	}
	_, main := ds.sides.mainBeside(d)
	if main == nil || main == n || !ds.sides.names(d, n) {
		return nil, nil, nil
	}
	switch {
	case m != nil && m.role == sqlite.Main:
		return nil, nil, nil
	case m != nil && m.db.main().n.standing == unlinked:
		ds.sides.removeOrphans(m.db)
		return nil, nil, ErrStale
	case m != nil && (m.db.main().n != main || m.role != role), hasOther(main, role, n):
		return nil, nil, ErrDatabaseInUse
	}
	return main, n.open, nil
}

// join makes side a member of main's database, which it starts if need be. It returns the
// member, or nil if main is no database or was closed meanwhile.
func (ds *Databases) join(main *inode, side *member, process Thread) (*member, error) {
	ds.table.mu.Lock()
	o := main.open
	ds.table.mu.Unlock()
	if o == nil {
		return nil, nil
	}
	o.io.Lock()
	defer o.io.Unlock()
	side.open.io.Lock()
	defer side.open.io.Unlock()
	head, err := sqlite.ReadHead(o.file)
	if err == nil {
		side.head, err = sqlite.ReadHead(side.open.file)
	}

	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	m := o.member()
	switch {
	case main.open != o || main.standing != live || m != nil && m.role != sqlite.Main:
		return nil, nil
	case err != nil:
		return nil, err
	case hasOther(main, side.role, side.n):
		return nil, ErrDatabaseInUse
	case m == nil && head != "" && !head.IsDatabase():
		return nil, nil
	case m == nil:
		m = &member{role: sqlite.Main, n: main, open: o, head: head}
		db := &database{amend: o.author != 0 && head == "", logChanged: unchanged, readers: map[Handle]Thread{}}
		ds.sides.add(db, m)
	}
	if known := side.open.member(); known == nil {
		side.inherited = side.role == sqlite.WAL && side.head.IsWAL() || side.role == sqlite.Journal && side.head.IsHot()
		ds.sides.add(m.db, side)
	} else if side = known; side.db != m.db {
		return nil, ErrDatabaseInUse
	}
	side.usedBy(process)
	return side, nil
}

// usedBy records that SQLite has opened a side file in a process. It is called with table.mu held.
func (m *member) usedBy(process Thread) {
	// With a journal the database leaves WAL mode, and no reader will open the WAL again.
	m.db.showRaw(func(p Thread) bool { return p == process || m.role == sqlite.Journal })
	if m.role == sqlite.Journal {
		m.void, m.processes[process] = false, true
	}
}

// takeOver keeps a side file that was stored as an ordinary file from being paired with
// another version. What a WAL has committed goes into the main file first. A hot journal
// stays as it is until SQLite has rolled it back.
func (ds *Databases) takeOver(m *member) error {
	ds.table.mu.Lock()
	replay := m.role == sqlite.WAL && m.inherited
	if o := m.db.main().open; replay && !o.dirty {
		o.dirty, o.size, o.mtime = true, o.file.Size(), max(m.db.main().n.shown.mtime, m.n.shown.mtime)
	}
	ds.table.mu.Unlock()
	if replay {
		if err := ds.publisher.publishDatabase(m.db, false); err != nil {
			return err
		}
	}
	ds.table.mu.Lock()
	defer ds.table.mu.Unlock()
	m.inherited = m.inherited && !replay
	if !m.disposable() {
		return nil
	}
	if !folder.IsLocal(m.n.id) {
		if err := ds.names.makeLocal(m.name.folderName()); err != nil {
			return err
		}
	}
	return ds.sides.blank(m.db)
}
