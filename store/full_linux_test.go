package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

const smallDiskBytes = 64 << 20

func smallDisk(t *testing.T) string {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", smallDiskBytes)); err != nil {
		t.Skipf("mounting a small tmpfs needs CAP_SYS_ADMIN: %v", err)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// hog takes all the free room, as another program might.
func hog(t *testing.T, disk string) (path string) {
	path = filepath.Join(disk, "hog")
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	check(t, err)
	for block := make([]byte, 64<<10); err == nil; {
		_, err = file.Write(block)
	}
	wantError(t, errors.Join(err, file.Close()), syscall.ENOSPC)
	return path
}

// addFiles stores files of the given size until there are limit or no room.
func addFiles(t *testing.T, s *Store, size, limit int) (files int) {
	for ; files < limit; files++ {
		id, err := s.PutChunk(noise(files, size))
		if errors.Is(err, syscall.ENOSPC) {
			break
		}
		check(t, err)
		commit(t, s, stepKey(files), string(id[:])+string(noise(-files, 1500)))
	}
	return files
}

func deleteFiles(t *testing.T, s *Store, files int) {
	for n := range files {
		s.Records().Delete(stepKey(n))
		check(t, s.Records().Commit())
	}
	check(t, collectSteps(s))
	check(t, s.Compact(t.Context()))
}

// flatten leaves all records in Badger's last level.
func flatten(t *testing.T, s *Store) {
	check(t, s.checkpoints.drain())
	check(t, s.db.Compact(t.Context(), s.ledger.layers.Load().version))
}

// Small files are mostly records, and the reserve holds room for a copy of those.
func TestFillingTheDiskAndEmptyingIt(t *testing.T) {
	for name, c := range map[string]struct{ size, percentUsable int }{"large files": {64 << 10, 75}, "small files": {100, 33}} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, filepath.Join(smallDisk(t), "state"))
			files := addFiles(t, s, c.size, 1<<30)
			usage := s.Usage()
			if t.Logf("%d files, %+v", files, usage); usage.Stored < uint64(smallDiskBytes/100*c.percentUsable) {
				t.Fatal("too little of the disk is usable")
			}
			check(t, s.Sync())
			s = reopen(t, s)
			wantChunk(t, s, noise(files-1, c.size))
			deleteFiles(t, s, files)
			check(t, s.Room())
			if usage := s.Usage(); usage.Stored > 4<<20 {
				t.Fatalf("room did not come back: %+v", usage)
			}
		})
	}
}

func TestAnotherProgramFillsTheDisk(t *testing.T) {
	const size, files = 16 << 10, 1000
	disk := smallDisk(t)
	s := openStore(t, filepath.Join(disk, "state"))
	addFiles(t, s, size, files)
	hog(t, disk)
	wantError(t, s.Room(), syscall.ENOSPC)
	_, err := s.PutChunk([]byte("no room"))
	wantError(t, err, syscall.ENOSPC)
	for n := range 3 {
		commit(t, s, "note", fmt.Sprint(n))
		check(t, s.Sync())
		check(t, s.Compact(t.Context()))
		hog(t, disk)
		check(t, s.Close())
		hog(t, disk)
		s = openStore(t, s.dir)
		wantRecord(t, s, "note", fmt.Sprint(n))
		wantChunk(t, s, noise(n, size))
	}
	hog(t, disk)
	deleteFiles(t, s, files)
	check(t, s.Room())
	if s.HasChunk(chunk.Sum(noise(0, size))) || s.space.Owed() != 0 {
		t.Fatalf("a chunk was not collected, or %d bytes of ballast not restored", s.space.Owed())
	}
	if again := addFiles(t, s, size, files/2); again != files/2 {
		t.Fatalf("only %d files fit afterwards", again)
	}
}

func TestCommitFailsCleanlyOnceTheBallastIsSpent(t *testing.T) {
	disk := smallDisk(t)
	s := openStore(t, filepath.Join(disk, "state"))
	id := put(t, s, noise(1, 1000))
	hogPath, commits := hog(t, disk), 0
	for ; ; commits++ {
		s.Records().Set(stepKey(commits), noise(commits, 10000))
		if err := s.Records().Commit(); err != nil {
			wantError(t, err, syscall.ENOSPC)
			break
		}
	}
	wantRecord(t, s, stepKey(commits), "")
	hog(t, disk)
	if _, err := s.Collect(t.Context(), keepOnly()); err != nil || s.HasChunk(id) {
		t.Fatalf("Collect did not work: %v", err)
	}
	s = reopen(t, s)
	check(t, os.Remove(hogPath))
	check(t, s.Room())
	check(t, runStep(s, commits+100))
	s = reopen(t, s)
	wantRecord(t, s, stepKey(commits-1), string(noise(commits-1, 10000)))
}

func TestRepackingWorksOnAFullDisk(t *testing.T) {
	const size, files = 1000, 4000
	disk := smallDisk(t)
	s := openStore(t, filepath.Join(disk, "state"))
	var kept []chunk.ID
	for n := range files {
		if id := put(t, s, noise(n, size)); n%3 == 0 {
			kept = append(kept, id)
		}
	}
	hog(t, disk)
	if freed, err := s.Collect(t.Context(), keepOnly(kept...)); err != nil || freed < size*files/2 {
		t.Fatalf("freed %d bytes: %v", freed, err)
	}
	wantChunk(t, s, noise(3, size))
}

// Deletes that are spread over the records overlap every table, so their compaction copies them all.
func TestCompactingADiskFullOfRecords(t *testing.T) {
	s := openStore(t, filepath.Join(smallDisk(t), "state"))
	files := 0
	for again := true; again; {
		before := files
		for ; s.Room() == nil; files++ {
			commit(t, s, stepKey(files), string(noise(files, 8000)))
		}
		flatten(t, s)
		again = files > before+10
	}
	before := s.db.Stored()
	for n := 0; n < files; n += 10 {
		s.Records().Delete(stepKey(n))
	}
	check(t, s.Records().Commit())
	check(t, s.Compact(t.Context()))
	if after := s.db.Stored(); after > before/100*95 {
		t.Fatalf("deleting a tenth took the database from %d bytes to %d", before, after)
	}
	wantRecord(t, s, stepKey(1), string(noise(1, 8000)))
}

func TestDeletedRecordsGiveRoomBackWithNoRoomForACopy(t *testing.T) {
	const files, free = 2500, 6 << 20
	disk := smallDisk(t)
	s := openStore(t, filepath.Join(disk, "state"))
	for n := range files {
		commit(t, s, stepKey(n), string(noise(n, 8000)))
	}
	flatten(t, s)
	s = reopen(t, s)
	spared := filepath.Join(disk, "spared")
	check(t, os.WriteFile(spared, make([]byte, free), 0o600))
	hog(t, disk)
	check(t, os.Remove(spared))

	before := s.db.Stored()
	for n := 0; n < files; n += 2 {
		s.Records().Delete(stepKey(n))
	}
	check(t, s.Records().Commit())
	if check(t, s.Compact(t.Context())); s.db.Stored() < before {
		t.Fatal("half of the database was copied into less room than it takes")
	}
	deleteFiles(t, s, files-1)
	check(t, s.Room())
	wantRecord(t, s, stepKey(files-1), string(noise(files-1, 8000)))
}

func TestDeadBasesGiveRoomBackOnAFullDisk(t *testing.T) {
	const files, size, changed = 40, 64 << 10, 24 << 10
	disk := smallDisk(t)
	check(t, os.Truncate(hog(t, disk), smallDiskBytes-18<<20))
	s := openStore(t, filepath.Join(disk, "state"))
	var latest [files]chunk.ID
	version := func(n int) []byte { return append(noise(n%files, size-changed), noise(files+n, changed)...) }
	n := 0
	for ; ; n++ {
		id, _, err := s.PutChunkLike(version(n), latest[n%files])
		if errors.Is(err, syscall.ENOSPC) {
			break
		}
		check(t, err)
		latest[n%files] = id
	}
	if n < 4*files {
		t.Fatalf("the disk was full after %d versions", n)
	}
	collectAllBut(t, s, latest[:]...)
	if stored := packBytes(s); stored > 2*files*size {
		t.Errorf("%d bytes of content take %d", files*size, stored)
	}
	for back := 1; back <= files; back++ {
		wantChunk(t, s, version(n-back))
	}
}
