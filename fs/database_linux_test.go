package fs_test

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const (
	schema    = "create table t(x); create index i on t(x)"
	insertOne = "insert into t values (randomblob(2000))"
	// spill starts a transaction that is too large for the cache, so that it reaches the files.
	spill    = "pragma cache_size=5; begin; insert into t select randomblob(2000) from generate_series(1, 100)"
	soundSQL = "pragma integrity_check; select count(*) from t"
)

var journalModes = map[string]string{
	"wal":           "pragma journal_mode=wal",
	"delete":        "pragma journal_mode=delete",
	"truncate":      "pragma journal_mode=truncate",
	"persist":       "pragma journal_mode=persist",
	"exclusive":     "pragma locking_mode=exclusive",
	"exclusive wal": "pragma locking_mode=exclusive; pragma journal_mode=wal",
	"no syncs":      "pragma synchronous=off",
}

// database makes db with one row, and leaves it open.
func (d *device) database(mode string) *movetest.SQLite {
	s := movetest.OpenSQLite(d.t, d.path("db"))
	s.Run(journalModes[mode])
	s.Expect(schema+";"+insertOne, "")
	return s
}

// rows returns the result of the integrity check, and the number of rows.
func (d *device) rows(name string) string { return movetest.QuerySQLite(d.t, d.path(name), soundSQL) }

func rowsOf(t *testing.T, database string) string {
	path := filepath.Join(t.TempDir(), "db")
	check(t, os.WriteFile(path, []byte(database), 0o644))
	return movetest.QuerySQLite(t, path, soundSQL)
}

func (d *device) awaitNoSideFiles() {
	movetest.Eventually(d.t, "the side files to go", func() bool {
		return !d.exists("db-wal") && !d.exists("db-shm") && !d.exists("db-journal")
	})
}

func (d *device) settle() { check(d.t, d.server.Settle(d.t.Context())) }

func (d *device) versions(name string) int { return len(must(d.replica.Commands().History(name))) }

func TestDatabaseTravelsAtItsLastCommit(t *testing.T) {
	for mode := range journalModes {
		t.Run(mode, func(t *testing.T) {
			a, b := mountPair(t)
			s := a.database(mode)
			s.Expect(spill, "")
			a.settle()
			b.pull(a)
			expect(t, "during a transaction", b.rows("db"), "ok 1")
			expect(t, "listings", a.list(".")+", "+b.list("."), "_conflicts db, _conflicts db")

			s.Expect("commit", "")
			b.pull(a)
			expect(t, "after its commit", b.rows("db"), "ok 101")
			s.Expect(spill, "")
			s.Kill()
			a.awaitNoSideFiles()
			expect(t, "after a kill", a.rows("db"), "ok 101")
			b.pull(a)
			a.pull(b)
			expect(t, "the devices agree", a.read("db") == b.read("db"), true)
			expect(t, "versions", a.versions("db"), 1)
			expect(t, "conflicts", a.kept()+b.kept(), "")
		})
	}
}

func TestDatabaseWrittenOnTwoDevicesGivesOneSoundConflict(t *testing.T) {
	for _, mode := range []string{"wal", "delete"} {
		t.Run(mode, func(t *testing.T) {
			a, b := mountPair(t)
			here := a.database(mode)
			b.pull(a)
			there := movetest.OpenSQLite(t, b.path("db"))
			for range 3 {
				here.Expect(insertOne, "")
				there.Expect(insertOne+";"+insertOne, "")
				a.pull(b)
				b.pull(a)
			}
			here.Expect(soundSQL, "ok 4")
			there.Expect(soundSQL, "ok 7")
			here.Close()
			there.Close()
			a.pull(b)
			b.pull(a)
			movetest.Eventually(t, "one winner", func() bool { return a.read("db") == b.read("db") })
			if both := a.rows("db") + ", " + rowsOf(t, a.kept()); both != "ok 4, ok 7" && both != "ok 7, ok 4" {
				t.Fatalf("the file and its conflict: %s", both)
			}
		})
	}
}

func TestDatabaseCommitFailsIfItCannotBePublished(t *testing.T) {
	for _, mode := range []string{"delete", "truncate", "persist"} {
		t.Run(mode, func(t *testing.T) {
			a := mount(t)
			s := a.database(mode)
			s.Expect(insertOne, "")
			a.replica.full.Store(true)
			expect(t, "the insert fails", strings.Contains(s.Run(insertOne), "error"), true)
			a.replica.full.Store(false)
			s.Expect(soundSQL, "ok 2")
			s.Close()
			expect(t, "published", rowsOf(t, a.published("db")), "ok 2")
		})
	}
}

func TestDatabaseCommitIsSyncedOnce(t *testing.T) {
	// Where the journal stays, SQLite syncs it once more after the commit.
	for mode, want := range map[string]int32{"delete": 1, "wal": 1, "truncate": 2, "persist": 2} {
		a := mount(t)
		s := a.database(mode)
		syncs := a.replica.syncs.Load()
		s.Expect(insertOne, "")
		expect(t, "syncs for a commit in mode "+mode, a.replica.syncs.Load()-syncs, want)
	}
}

func TestDatabaseTransactionPutsOffOnlyItsOwnDirectorySync(t *testing.T) {
	a := mount(t)
	check(t, os.Mkdir(a.path("other"), 0o755))
	a.database("delete").Expect(spill, "")
	runtime.LockOSThread() // SQLite's calls are told by their thread
	defer runtime.UnlockOSThread()
	journal, top, other := a.open("db-journal", os.O_RDWR), a.open(".", os.O_RDONLY), a.open("other", os.O_RDONLY)
	syncs := func(calls ...func() error) int32 {
		before := a.replica.syncs.Load()
		for _, call := range calls {
			check(t, call())
		}
		return a.replica.syncs.Load() - before
	}
	elsewhere := func() error { return exec.Command("sync", a.dir).Run() }
	write := func() error { return errorOf(journal.WriteAt([]byte{0}, fstat(journal).Size)) }
	expect(t, "SQLite's own", syncs(journal.Sync, top.Sync), 0)
	expect(t, "a second one", syncs(journal.Sync, top.Sync, top.Sync), 1)
	expect(t, "another directory", syncs(journal.Sync, other.Sync), 1)
	expect(t, "another program", syncs(journal.Sync, elsewhere), 1)
	expect(t, "after a write", syncs(journal.Sync, write, top.Sync), 1)
}

func TestDatabaseKeepsItsWALUntilItIsPublished(t *testing.T) {
	a := mount(t)
	s := a.database("wal")
	a.replica.full.Store(true)
	s.Expect("pragma synchronous=off;"+insertOne, "")
	s.Kill()
	expectErrno(t, "wait", a.server.Settle(t.Context()), syscall.ENOSPC)
	a.replica.full.Store(false)
	a.settle()
	a.awaitNoSideFiles()
	expect(t, "rows", a.rows("db"), "ok 2")
}

func TestDatabaseCopiedWhileOpenIsComplete(t *testing.T) {
	a := mount(t)
	s := a.database("wal")
	s.Expect("pragma synchronous=off;"+spill+"; commit", "")
	outside := filepath.Join(t.TempDir(), "copy")
	for _, copy := range []string{a.path("copy"), outside} {
		run(t, "cp", a.path("db"), copy)
		expect(t, copy, movetest.QuerySQLite(t, copy, soundSQL), "ok 101")
	}

	slow := a.open("db", os.O_RDONLY)
	sink := must(os.Create(outside))
	defer sink.Close()
	expectErrno(t, "sendfile, which would lack the WAL", errorOf(syscall.Sendfile(int(sink.Fd()), int(slow.Fd()), nil, 1<<20)), syscall.EINVAL)
	reader := movetest.OpenSQLite(t, "-readonly", a.path("db"))
	reader.Expect(soundSQL, "ok 101")
	s.Expect(spill+"; commit; pragma wal_checkpoint(truncate)", "0|0|0")
	reader.Expect(soundSQL, "ok 201")
	expect(t, "a copy that began earlier", rowsOf(t, string(must(io.ReadAll(slow)))), "ok 101")

	pages := must(syscall.Mmap(int(slow.Fd()), 0, int(fstat(slow).Size), syscall.PROT_READ, syscall.MAP_PRIVATE))
	mapped := must(os.Create(outside))
	defer mapped.Close()
	must(mapped.Write(pages)) // a fault in Go code would hold up this process's own mount
	expect(t, "a mapping has SQLite's own bytes", movetest.QuerySQLite(t, outside, soundSQL), "ok 201")
	check(t, syscall.Munmap(pages))
}

func TestDatabaseCopiedInMidTransactionIsAtItsLastCommit(t *testing.T) {
	a := mount(t)
	s := a.database("delete")
	s.Expect(spill, "")
	expect(t, "the copy", rowsOf(t, a.read("db")), "ok 1")
	reader := movetest.OpenSQLite(t, "-readonly", a.path("db"))
	expect(t, "a reader is locked out", strings.Contains(reader.Run(soundSQL), "locked"), true)
	s.Expect("commit", "")
	reader.Expect(soundSQL, "ok 101")
}

func TestDatabaseSideFilesThatWereCopiedInAreUsed(t *testing.T) {
	for mode, side := range map[string]string{"wal": "db-wal", "delete": "db-journal"} {
		for _, order := range [][]string{{"db", side}, {side, "db"}} { // the second makes a shared side file
			t.Run(strings.Join(order, " then "), func(t *testing.T) {
				outside := &device{t: t, dir: t.TempDir()}
				s := outside.database(mode)
				s.Expect(spill, "")
				s.Kill()
				a, b := mountPair(t)
				for _, name := range order {
					a.write(name, outside.read(name))
				}
				a.restart()
				s = movetest.OpenSQLite(t, a.path("db"))
				s.Expect(soundSQL, "ok 1")
				b.pull(a)
				expect(t, "the other device", b.list(".")+" "+b.rows("db"), "_conflicts db ok 1")
			})
		}
	}
}

func TestDatabaseJournalIsNoCommitUnlessSQLiteDeletesIt(t *testing.T) {
	a := mount(t)
	s := a.database("delete")
	s.Expect(spill, "")
	a.remove("db-journal")
	a.settle()
	expect(t, "published", rowsOf(t, a.published("db")), "ok 1")
}

func TestDatabaseOverwrittenByACopyIsNotRolledBack(t *testing.T) {
	a := mount(t)
	s := a.database("delete")
	backup := a.read("db")
	s.Expect(insertOne+";"+spill, "")
	a.write("db", backup)
	s.Kill()
	a.awaitNoSideFiles()
	expect(t, "the backup is back", a.read("db") == backup, true)
}

func TestDatabaseReplacedWhileOpenKeepsApartFromItsSuccessor(t *testing.T) {
	a := mount(t)
	old := a.database("wal")
	a.write("next", a.read("db"))
	old.Expect(insertOne, "")
	a.rename("db", "moved")
	a.rename("next", "db")
	for _, name := range []string{"db", "moved"} {
		expect(t, name+" is refused", strings.Contains(a.rows(name), "unable to open"), true)
	}
	expect(t, "the moved one", rowsOf(t, a.read("moved")), "ok 2")
	a.remove("moved")
	expect(t, "once that is deleted", a.rows("db"), "ok 1")
}

func TestDatabaseDirectoryCanBeDeletedWhileOpen(t *testing.T) {
	a := mount(t)
	check(t, os.Mkdir(a.path("d"), 0o755))
	movetest.OpenSQLite(t, a.path("d/db")).Expect(journalModes["wal"]+";"+schema, "wal")
	run(t, "rm", "-r", a.path("d"))
	expect(t, "listing", a.list("."), "_conflicts")
}

func TestDatabaseNamesAloneLoseNoFile(t *testing.T) {
	a, b := mountPair(t)
	a.write("text", "no database")
	a.database("wal").Close()
	a.awaitNoSideFiles()
	for _, main := range []string{"text", "empty", "db"} {
		held := a.open(main, os.O_RDWR|os.O_CREATE)
		for _, suffix := range []string{"-journal", "-wal"} {
			file := a.open(main+suffix, os.O_RDWR|os.O_CREATE)
			must(file.WriteString("dear diary"))
			check(t, file.Close())
		}
		check(t, held.Close())
	}
	b.pull(a)
	a.restart()
	for _, main := range []string{"text", "empty", "db"} {
		expect(t, main, a.read(main+"-journal")+a.read(main+"-wal"), "dear diarydear diary")
	}
	expect(t, "shared", b.read("text-journal"), "dear diary")
}

func run(t *testing.T, program string, args ...string) {
	t.Helper()
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", program, err, out)
	}
}
