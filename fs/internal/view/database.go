package view

import (
	"math"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// database is a SQLite database that is in use here: its main file and side files, from
// the first open of a side file until none of them has a handle. All stay open meanwhile.
//
// Every version of the main file is complete by itself, at a commit. What SQLite writes to a
// side file never becomes a version, so nothing is left after a crash that could be paired
// with another version. table.mu guards the fields. The io lock of the main file is taken
// before that of a side file.
type database struct {
	members [sqlite.Roles]*member // replaced only under the main file's io lock too
	overlay overlay               // guarded by that lock alone

	torn       bool  // the main file was changed under a hot journal, and there has been no commit since
	syncOwed   bool  // an fsync was put off until the commit
	amend      bool  // this session made the version shown
	diverged   bool  // the main inode holds other bytes than the version shown
	outdated   bool  // the overlay must start again from the main file
	logChanged int64 // the lowest offset at which the WAL was changed since the overlay read it

	journalSyncer Thread // whose fsync of the journal was put off, until the next write; or 0

	readers map[Handle]Thread // the process of each handle that reads a version in place of the main inode
}

// member is one file of a database.
type member struct {
	db   *database
	role sqlite.Role
	n    *inode
	open *openFile
	name dentry // of a side file
	head sqlite.Head

	// inherited is set while a side file has content that the stored main file may need:
	// it was there before the database was opened, or was copied in.
	inherited bool
	void      bool            // its content no longer belongs with the main file's
	processes map[Thread]bool // that have opened a journal; 0 for an unknown one
}

// member returns what o is to a database, or nil. It needs no lock.
func (o *openFile) member() *member {
	if o == nil {
		return nil
	}
	return o.membership.Load()
}

func (db *database) main() *member { return db.members[sqlite.Main] }

// understood reports whether m is a side file with content that SQLite wrote.
func (m *member) understood() bool {
	besideHeader := m.db.main().head.IsDatabase()
	switch m.role {
	case sqlite.WAL:
		return m.head.IsWAL() || besideHeader && m.head == ""
	case sqlite.Journal:
		return m.head.IsJournal() || besideHeader && (m.head == "" || m.head.IsSpentJournal())
	}
	return m.role == sqlite.Shm && besideHeader
}

// disposable reports whether m is a side file that is neither stored nor listed, and
// goes when the database is closed. Any other side file is an ordinary file.
func (m *member) disposable() bool { return m != nil && !m.inherited && m.understood() }

// managed reports whether the database decides what is published of m.
func (m *member) managed() bool { return m != nil && m.role == sqlite.Main || m.disposable() }

// inUse returns the side file with a role, unless it has none or a void one.
func (db *database) inUse(role sqlite.Role) *member {
	if m := db.members[role]; m != nil && !m.void {
		return m
	}
	return nil
}

// needsSideFile reports whether the main inode is the database only with its WAL or journal.
func (db *database) needsSideFile() bool {
	return db.main().n.standing == live && (db.torn || db.inUse(sqlite.WAL).disposable())
}

// mend notes that the main file is no longer torn. A read-only connection never opens the
// journal, so this is the moment to give all readers the main inode's own bytes.
func (db *database) mend() {
	db.torn = false
	db.showRaw(func(Thread) bool { return true })
}

// hasWAL reports whether m belongs to a database that has had a WAL. Its main file may then
// hold other bytes than its version, and grow unknown to the kernel.
func (m *member) hasWAL() bool { return m != nil && m.db.members[sqlite.WAL] != nil }

func (db *database) idle() bool {
	for _, m := range db.members {
		if m != nil && m.open.hasHandles() {
			return false
		}
	}
	return true
}

// putsOffSync reports whether an fsync of m is part of a transaction that has yet to commit.
func (m *member) putsOffSync() bool {
	return m.managed() && (m.db.torn || m.role == sqlite.Journal && m.head.IsJournal())
}

// expectsSyncOf reports whether SQLite's next step may be an fsync of dir, for its journal's name.
func (db *database) expectsSyncOf(dir Node) bool {
	return db.journalSyncer != 0 && db.members[sqlite.Journal].name.dir.node == dir
}

// headAfter returns how m starts after a change to a part of it, or how it did before if
// that cannot be read. It is called with m's io lock alone, under which the head changes.
func (m *member) headAfter(part Range) (sqlite.Head, error) {
	if part.Offset >= sqlite.HeadBytes && len(m.head) == sqlite.HeadBytes {
		return m.head, nil
	}
	head, err := sqlite.ReadHead(m.open.file)
	if err != nil {
		return m.head, err
	}
	return head, nil
}

// noteEdit records that h has changed a part of m, which now starts with head.
func (m *member) noteEdit(h Handle, part Range, head sqlite.Head) {
	db, wasHot := m.db, m.head.IsHot()
	m.head, db.journalSyncer = head, 0
	switch m.role {
	case sqlite.Main:
		db.outdated = true
		if journal := db.inUse(sqlite.Journal); journal.disposable() && journal.head.IsHot() {
			db.torn = true
		}
		if h != mappings && h.access() == WriteOnly && head == "" {
			db.startAfresh()
		}
	case sqlite.WAL:
		db.logChanged = min(db.logChanged, part.Offset)
		if main := db.main().open; m.understood() {
			main.dirty, main.size = true, main.file.Size()
			main.written, main.mtime, main.mtimeSet = m.open.written, m.open.written, false
		}
	case sqlite.Journal:
		copied := !wasHot && part.Length > head.SectorBytes()
		m.inherited = head.IsHot() && (m.inherited || copied)
	}
	if (part.Offset == 0 || m.role == sqlite.WAL) && m.n.standing != unlinked {
		m.void = false
	}
}

// startAfresh follows the emptying of the main file by a program that is not SQLite, as
// cp over it is. What that writes must be neither rolled back nor overlaid.
func (db *database) startAfresh() {
	db.mend()
	db.amend = false
	for _, m := range db.members[sqlite.WAL:] {
		if m != nil {
			m.void = true
		}
	}
}

// showRaw makes the handles of some processes read the main inode's own bytes.
func (db *database) showRaw(to func(process Thread) bool) {
	for h, process := range db.readers {
		if to(process) {
			db.main().open.dropSnapshot(h)
			delete(db.readers, h)
		}
	}
}

// overlay is the content of a main file with the commits of its WAL laid over it.
type overlay struct {
	file   *content.File // nil until it is needed
	base   chunk.Ref     // what the main file held when file was made from it
	replay sqlite.Replay
}

// unchanged is database.logChanged while nothing has been written.
const unchanged = math.MaxInt64

func (v *overlay) reset() {
	if v.file != nil {
		v.file.Close()
	}
	*v = overlay{}
}

// commit brings v up to date and stores it. It extends main with a hole to that size, so
// that stat covers what a reader of the version gets. wal may be nil.
func (v *overlay) commit(library *content.Library, main, wal *content.File) (ref chunk.Ref, err error) {
	if v.file == nil {
		if v.base, err = main.Commit(); err != nil {
			return chunk.Ref{}, err
		}
		v.file = library.Open(v.base)
	}
	v.file.Follow(main.Following()...)
	if wal != nil && v.base.Size > 0 { // SQLite ignores the WAL of an empty database
		err = v.replay.Continue(wal, v.file)
	}
	if err == nil && v.file.Size() > folder.MaxFileBytes {
		err = folder.ErrFileTooBig
	}
	if err == nil {
		ref, err = v.file.Commit()
	}
	if err == nil && ref.Size > main.Size() {
		err = main.Truncate(ref.Size)
	}
	if err != nil {
		v.reset()
	}
	return ref, err
}
