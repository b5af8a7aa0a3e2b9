package view

import (
	"log/slog"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// sideFiles adds files to databases and lets them go. Its methods are called with table.mu
// held, and read no content.
type sideFiles struct {
	table   *table
	stale   *staleCache
	replica Replica
	logger  *slog.Logger

	databases map[*database]struct{}
}

// mainBeside returns the attributes of the file that a side file at d would belong to, and
// its inode if that is open.
func (s *sideFiles) mainBeside(d dentry) (folder.Attr, *inode) {
	name, _ := sqlite.SplitName(d.name)
	a, err := s.replica.Lookup(d.dir.id, name)
	if err != nil {
		return folder.Attr{}, nil
	}
	if n := s.table.current[a.ID]; n != nil && n.open.hasHandles() {
		return a, n
	}
	return a, nil
}

// names reports whether d is a name of n.
func (s *sideFiles) names(d dentry, n *inode) bool {
	a, err := s.replica.Lookup(d.dir.id, d.name)
	return err == nil && s.table.current[a.ID] == n
}

// hidden reports whether a file is left out of listings.
func (s *sideFiles) hidden(id folder.NodeID) bool {
	if len(s.databases) == 0 {
		return false
	}
	n := s.table.current[id]
	return n != nil && n.open.member().disposable()
}

// add makes m a member of db, in place of one that was deleted. The caller holds the io
// locks of m and of the main file.
func (s *sideFiles) add(db *database, m *member) {
	if old := db.members[m.role]; old != nil {
		s.leave(old)
	}
	m.db, m.processes = db, map[Thread]bool{}
	db.members[m.role], s.databases[db] = m, struct{}{}
	m.open.membership.Store(m)
	if m.role == sqlite.WAL {
		db.outdated = true
		s.stale.dropAttr(db.main().n)
	}
}

func (s *sideFiles) leave(m *member) {
	m.open.membership.Store(nil)
	s.table.closeIfIdle(m.n)
}

// blank empties the stored versions of db's disposable side files.
func (s *sideFiles) blank(db *database) error {
	for _, m := range db.members {
		if !m.disposable() || m.n.shown.content.Size == 0 || m.n.standing == unlinked {
			continue
		}
		a, err := s.replica.Write(m.n.id, folder.Edit{Base: m.n.shown.stamp, MTime: m.n.shown.mtime})
		if err != nil {
			return err
		}
		m.n.shown.stamp, m.n.shown.content = a.Version, chunk.Ref{}
		m.open.dirty, m.open.size = true, m.open.file.Size()
	}
	return nil
}

// end lets go of db, which has no handles and nothing to publish. A transaction that did not
// commit is dropped. The caller holds the main file's io lock.
func (s *sideFiles) end(db *database) {
	main := db.main()
	for _, m := range db.members[sqlite.WAL:] {
		if m.disposable() {
			s.remove(m)
			m.open.markClean()
		}
		if m != nil {
			s.leave(m)
		}
	}
	if db.torn || db.diverged {
		s.discardBytes(main.n)
	}
	main.open.markClean()
	s.leave(main)
	db.overlay.reset()
	delete(s.databases, db)
}

// discardBytes retires n, which holds other bytes than the version that it stands for.
func (s *sideFiles) discardBytes(n *inode) {
	if n.standing == live {
		n.stalePages, n.resized = true, true
		s.table.retire(n)
	}
}

// remove deletes a disposable side file. If that fails, an empty file stays.
func (s *sideFiles) remove(m *member) {
	if m.n.standing == unlinked {
		return
	}
	if s.names(m.name, m.n) {
		if _, err := s.replica.Unlink(m.name.dir.id, m.name.name, folder.Caller{}); err != nil {
			s.logger.Warn("cannot delete a side file of a database", "file", s.replica.Path(m.n.id), "error", err)
		}
	}
	s.stale.dropListing(m.name.dir)
	s.discardBytes(m.n)
	if m.open.hasHandles() {
		s.table.withdraw(m.n, unlinked)
	}
}

// removeOrphans deletes the side files of db, whose main file was deleted while it was open.
func (s *sideFiles) removeOrphans(db *database) {
	for _, m := range db.members {
		if m.disposable() {
			s.remove(m)
		}
	}
}

// clear removes the orphans in a directory that is about to be deleted. No listing showed
// them to the program that emptied it.
func (s *sideFiles) clear(dir *inode) {
	for db := range s.databases {
		for _, m := range db.members {
			if m.disposable() && m.name.dir == dir && db.main().n.standing == unlinked {
				s.remove(m)
			}
		}
	}
}
