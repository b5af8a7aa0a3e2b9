package store

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

// forgetfulDisk fails syncs as Linux does: the bytes stay in the page cache, the
// next sync succeeds without writing them, and they go when they are evicted.
type forgetfulDisk struct {
	disk.OS
	failing string           // the suffix of the files whose syncs fail
	synced  map[string]int64 // the size of each file at its last sync
	lost    map[string][2]int64
}

type forgetfulFile struct {
	disk.File
	disk *forgetfulDisk
	path string
}

func (d *forgetfulDisk) Open(path string, flag int) (disk.File, error) {
	file, err := d.OS.Open(path, flag)
	return forgetfulFile{file, d, path}, err
}

func (f forgetfulFile) Sync() error {
	size, err := f.Size()
	if f.disk.failing != "" && strings.HasSuffix(f.path, f.disk.failing) {
		f.disk.lost[f.path] = [2]int64{f.disk.synced[f.path], size}
		return syscall.EIO
	}
	f.disk.synced[f.path] = size
	return err
}

func (f forgetfulFile) Evict(_, _ int64) { f.disk.evict(f.path) }

func (d *forgetfulDisk) evict(path string) {
	if file, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil { // the file may have been deleted
		_, _ = file.WriteAt(make([]byte, d.lost[path][1]-d.lost[path][0]), d.lost[path][0])
		_ = file.Close()
	}
	delete(d.lost, path)
}

func TestWritingAgainAfterAFailedSyncIsDurable(t *testing.T) {
	for _, suffix := range []string{".pack", ".log"} {
		dir, fs := t.TempDir(), &forgetfulDisk{synced: map[string]int64{}, lost: map[string][2]int64{}}
		s, err := open(dir, Options{}, fs)
		check(t, err)
		s.checkpoints.stop()
		check(t, runStep(s, 1))
		check(t, s.Sync())
		check(t, runStep(s, 2))
		fs.failing = suffix
		wantError(t, s.Sync(), ErrStopped)
		wantError(t, s.Close(), syscall.EIO)

		fs.failing = ""
		s, err = open(dir, Options{}, fs)
		check(t, err)
		s.checkpoints.stop()
		check(t, runStep(s, 2))
		check(t, s.Sync())
		for path := range fs.lost { // a reboot
			fs.evict(path)
		}
		checkSteps(t, openStore(t, crashImage(t, s)), 2)
		check(t, s.Close())
	}
}

func TestABadChunkAfterAPowerCutCutsNoSyncedCommit(t *testing.T) {
	dir, image, faults := t.TempDir(), t.TempDir(), newFaultDisk()
	s, err := open(dir, Options{}, faults)
	check(t, err)
	defer func() { check(t, s.Close()) }()
	s.checkpoints.stop()
	for n := 1; n <= 3; n++ {
		check(t, runStep(s, n))
	}
	check(t, s.Sync())
	faults.powerCut(t, dir, image, func(string) bool { return false })
	copyFiles(t, filepath.Join(dir, dbDir), filepath.Join(image, dbDir))
	path, _ := onlyFile(t, image, "packs/*")
	flipBit(t, path, 800)

	after := openStore(t, image)
	wantRecord(t, after, "steps", "3")
	wantChunk(t, after, stepContent(3))
	wantError(t, after.VerifyChunk(chunk.Sum(stepContent(1))), ErrDamaged)
}
