package view

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// publishDatabase makes a version of db with every transaction that has committed, and
// ends db if nothing has it open. While the main file is torn it publishes nothing, unless
// the transaction is committing. It takes the locks.
func (p *Publisher) publishDatabase(db *database, committing bool) error {
	main := db.main()
	main.open.io.Lock()
	defer main.open.io.Unlock()
	if wal := db.members[sqlite.WAL]; wal != nil {
		wal.open.io.Lock()
		defer wal.open.io.Unlock()
	}
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	if main.open.member() != main || p.closed {
		return nil
	}
	main.open.stopTimer()
	if p.mustPublish(main.n) && (committing || !db.torn) {
		if err := p.addDatabaseVersion(db); err != nil {
			p.retryLater(main.n, err)
			return err
		}
	}
	if committing {
		db.mend()
	}
	if db.idle() {
		p.endDatabase(db)
	}
	return nil
}

// endDatabase leaves the side files that are ordinary files to be published as such.
func (p *Publisher) endDatabase(db *database) {
	for _, m := range db.members {
		if m != nil && !m.managed() && m.open.dirty {
			p.publishLater(m.n)
		}
	}
	p.sides.end(db)
}

// addDatabaseVersion is called with the locks of publishDatabase, and releases table.mu meanwhile.
func (p *Publisher) addDatabaseVersion(db *database) error {
	n, o := db.main().n, db.main().open
	ref, err := p.commitOverlay(db)
	if err != nil || n.standing == unlinked {
		return err
	}
	if ref != n.shown.content {
		if err := p.sides.blank(db); err != nil {
			return err
		}
		if err := p.addVersion(n, ref, db.amend); err != nil {
			return err
		}
		db.amend = true
	}
	o.markClean()
	db.diverged = ref != db.overlay.base || ref.Size != o.file.Size()
	return nil
}

// commitOverlay is called with the locks of publishDatabase, and releases table.mu meanwhile.
func (p *Publisher) commitOverlay(db *database) (chunk.Ref, error) {
	var wal *content.File
	if m := db.inUse(sqlite.WAL); m != nil {
		wal = m.open.file.File
	}
	restart := db.outdated || db.logChanged < db.overlay.replay.End()
	db.outdated, db.logChanged = false, unchanged
	p.table.mu.Unlock()
	defer p.table.mu.Lock()
	if restart {
		db.overlay.reset()
	}
	return db.overlay.commit(p.library, db.main().open.file.File, wal)
}

// commit publishes a transaction whose journal is about to be deleted, emptied or zeroed.
// If it fails that call must fail too, and SQLite rolls back. It takes the locks.
func (p *Publisher) commit(db *database) error {
	if err := p.publishDatabase(db, true); err != nil {
		return err
	}
	p.table.mu.Lock()
	owed := db.syncOwed
	db.syncOwed, db.journalSyncer = false, 0
	p.table.mu.Unlock()
	if owed {
		return p.replica.Sync()
	}
	return nil
}

// beforeCooling is called before h takes the magic of a journal from the start of node,
// if it is there. It takes the locks.
func (p *Publisher) beforeCooling(node Node, h Handle) error {
	p.table.mu.Lock()
	m := p.table.member(node)
	commits := m != nil && m.role == sqlite.Journal && m.head.IsHot() && h.access() == ReadWrite
	p.table.mu.Unlock()
	if commits {
		return p.commit(m.db)
	}
	return nil
}

// beforeUnlink is called before a process deletes name. It takes the locks.
func (p *Publisher) beforeUnlink(name Name, by folder.Sweep) error {
	if _, role := sqlite.SplitName(name.Name); role != sqlite.WAL && role != sqlite.Journal {
		return nil
	}
	m, commits := p.sideAt(name, Thread(by))
	switch {
	case commits:
		if err := p.commit(m.db); err != nil {
			return err
		}
	case m != nil && m.role == sqlite.WAL:
		_ = p.publishDatabase(m.db, false) // logged and tried again; a checkpoint has put it all in the main file
	default:
		return nil
	}
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	m.void, m.db.outdated = true, true
	return nil
}

// sideAt returns the side file at name, or nil, and whether a process commits by deleting
// it. It takes the lock.
func (p *Publisher) sideAt(name Name, process Thread) (m *member, commits bool) {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	d, err := p.table.dentry(name)
	if err != nil {
		return nil, false
	}
	a, err := p.replica.Lookup(d.dir.id, d.name)
	if n := p.table.current[a.ID]; err == nil && n != nil {
		m = n.open.member()
	}
	if m == nil || m.role != sqlite.Journal || !m.processes[process] && !m.processes[0] {
		return m, false
	}
	// SQLite also deletes a journal that it finds beside a new database of the same name.
	_, other := p.sides.mainBeside(d)
	return m, other == nil || other == m.db.main().n ||
		!slices.ContainsFunc(other.open.openers, func(u opening) bool { return u.by.Process() == process })
}

// putOffSync reports whether an fsync of node can wait for the commit. It takes the lock.
func (p *Publisher) putOffSync(node Node, by Thread) bool {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	m := p.table.member(node)
	if !m.putsOffSync() {
		return false
	}
	m.db.syncOwed = true
	if m.role == sqlite.Journal {
		m.db.journalSyncer = by
	}
	return true
}

// putOffDirectorySync reports whether an fsync of dir is the one by which SQLite makes the
// name of a journal durable, straight after an fsync of that journal which was put off. Any
// other is some program's own, and must not wait for a commit. It takes the lock.
func (p *Publisher) putOffDirectorySync(dir Node, by Thread) bool {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	for db := range p.sides.databases {
		if db.expectsSyncOf(dir) && db.journalSyncer == by {
			db.journalSyncer = 0
			return true
		}
	}
	return false
}

// MayPutOffSync reports whether an fsync of a file or directory is likely to be a step of a
// transaction, and so to return at once. It does not wait for the lock.
func (p *Publisher) MayPutOffSync(node Node) bool {
	if !p.table.mu.TryLock() {
		return false
	}
	defer p.table.mu.Unlock()
	for db := range p.sides.databases {
		if db.expectsSyncOf(node) {
			return true
		}
	}
	return p.table.member(node).putsOffSync()
}

// member returns what node is to a database, or nil.
func (t *table) member(node Node) *member {
	if n := t.nodes[node]; n != nil {
		return n.open.member()
	}
	return nil
}
