// Package sqlite recognises SQLite's files by their names and first bytes, and replays
// a write-ahead log. The formats are those of https://sqlite.org/fileformat2.html.
package sqlite

import (
	"encoding/binary"
	"errors"
	"io"
	"strings"
)

// Role is what a file is to a database.
type Role uint8

// The files of a database. All but Main are its side files.
const (
	Main    Role = iota
	WAL          // the write-ahead log
	Shm          // the index of the WAL, which connections share
	Journal      // the rollback journal
	Roles        // how many there are
)

var suffixes = [Roles]string{WAL: "-wal", Shm: "-shm", Journal: "-journal"}

// SplitName returns the name of the database that a file would belong to, and its role there.
func SplitName(name string) (main string, role Role) {
	for role := WAL; role < Roles; role++ {
		if main, found := strings.CutSuffix(name, suffixes[role]); found && main != "" {
			return main, role
		}
	}
	return name, Main
}

const (
	// HeadBytes is the length of a Head.
	HeadBytes = 32
	// JournalMagic starts a journal from before the database is first changed until the commit.
	JournalMagic = "\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"

	databaseMagic      = "SQLite format 3\x00"
	journalHeaderBytes = 28
	minPageBytes       = 512
	minSectorBytes     = 32
	maxBlockBytes      = 65536 // of a page or a sector
)

// Head is the start of a file, or all of a short one.
type Head string

// ReadHead returns the Head of file.
func ReadHead(file io.ReaderAt) (Head, error) {
	head := make([]byte, HeadBytes)
	n, err := readAt(file, head, 0)
	return Head(head[:n]), err
}

// readAt is ReadAt with no error at the end of the file.
func readAt(file io.ReaderAt, p []byte, off int64) (int, error) {
	n, err := file.ReadAt(p, off)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

// IsDatabase reports whether h starts a database.
func (h Head) IsDatabase() bool { return strings.HasPrefix(string(h), databaseMagic) }

// IsHot reports whether h starts a journal that SQLite would roll back.
func (h Head) IsHot() bool { return strings.HasPrefix(string(h), JournalMagic) }

// IsJournal reports whether h starts the journal of a transaction: one that is hot, or
// that lacks only its magic and its count of pages.
func (h Head) IsJournal() bool {
	return h.IsHot() || len(h) >= journalHeaderBytes && zeros(h[:12]) &&
		isBlockSize(h.word(20), minSectorBytes) && isBlockSize(h.word(24), minPageBytes)
}

// IsSpentJournal reports whether h starts a journal whose header was zeroed at a commit.
func (h Head) IsSpentJournal() bool {
	return len(h) >= journalHeaderBytes && zeros(h[:journalHeaderBytes])
}

// SectorBytes returns the room that the header of a journal takes. SQLite never writes
// a header and what follows it in one call.
func (h Head) SectorBytes() int64 {
	if len(h) < journalHeaderBytes {
		return 0
	}
	return int64(h.word(20))
}

func (h Head) word(off int) uint32 { return binary.BigEndian.Uint32([]byte(h[off : off+4])) }

func zeros(h Head) bool { return strings.Trim(string(h), "\x00") == "" }

func isBlockSize(n, least uint32) bool { return n >= least && n <= maxBlockBytes && n&(n-1) == 0 }
