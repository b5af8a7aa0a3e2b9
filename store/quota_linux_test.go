package store

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func run(t *testing.T, command ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %v: %s", command, err, output)
	}
}

func btrfsDisk(t *testing.T, megabytes int) string {
	if _, err := exec.LookPath("mkfs.btrfs"); err != nil || os.Getuid() != 0 {
		if os.Getenv("CI") == "true" {
			t.Fatal("this test needs root and btrfs-progs")
		}
		t.Skip("this test needs root and btrfs-progs")
	}
	image, dir := filepath.Join(quickDir(t), "image"), t.TempDir()
	run(t, "truncate", "-s", fmt.Sprint(megabytes, "M"), image)
	run(t, "mkfs.btrfs", "-q", image)
	run(t, "mount", "-o", "loop", image, dir)
	t.Cleanup(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// quotaDisk returns a directory with a limit of 64 MiB that statfs does not show.
func quotaDisk(t *testing.T) string {
	disk := btrfsDisk(t, 1024)
	home := filepath.Join(disk, "home")
	run(t, "btrfs", "subvolume", "create", home)
	run(t, "btrfs", "quota", "enable", disk)
	run(t, "btrfs", "qgroup", "limit", "64M", home)
	return home
}

func fewInodesDisk(t *testing.T) string {
	dir := smallDisk(t)
	check(t, syscall.Mount("", dir, "", syscall.MS_REMOUNT, "nr_inodes=400"))
	return dir
}

// hogBytes takes all that a file system which delays its writes will give.
func hogBytes(t *testing.T, dir string) {
	file, err := os.OpenFile(filepath.Join(dir, "bytes"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	check(t, err)
	for _, size := range []int{1 << 20, 64 << 10, 4096} {
		for err = nil; err == nil; {
			_, err = file.Write(make([]byte, size))
		}
		check(t, file.Sync())
	}
	check(t, file.Close())
}

func hogInodes(t *testing.T, dir string) {
	for {
		file, err := os.CreateTemp(dir, "")
		if errors.Is(err, syscall.ENOSPC) {
			return
		}
		check(t, errors.Join(err, file.Close()))
	}
}

func TestEveryKindOfFullDisk(t *testing.T) {
	for name, c := range map[string]struct {
		disk  func(*testing.T) string
		hog   func(*testing.T, string)
		cause error
		word  string
	}{
		"btrfs":  {func(t *testing.T) string { return btrfsDisk(t, 150) }, hogBytes, syscall.ENOSPC, "free some room"},
		"quota":  {quotaDisk, hogBytes, syscall.EDQUOT, "quota"},
		"inodes": {fewInodesDisk, hogInodes, syscall.ENOSPC, "inodes"},
	} {
		t.Run(name, func(t *testing.T) {
			const size, files = 16 << 10, 200
			disk := c.disk(t)
			s, other := openStore(t, filepath.Join(disk, "state")), filepath.Join(disk, "other")
			check(t, os.Mkdir(other, 0o700))
			addFiles(t, s, size, files)
			check(t, s.Sync())
			c.hog(t, other)
			for n := range 2 {
				_, err := s.PutChunk(noise(-1, size))
				if wantError(t, err, c.cause); !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), c.word) {
					t.Fatalf("the error does not name the cause: %v", err)
				}
				wantError(t, s.Room(), c.cause)
				s.Records().Delete(stepKey(n))
				check(t, s.Records().Commit())
				check(t, s.Sync())
				check(t, s.Compact(t.Context()))
				check(t, s.Close())
				c.hog(t, other)
				reader, err := Open(s.dir, Options{ReadOnly: true})
				check(t, err)
				wantChunk(t, reader, noise(files-1, size))
				check(t, reader.Close())
				s = openStore(t, s.dir)
				wantRecord(t, s, stepKey(n), "")
				wantChunk(t, s, noise(files-1, size))
			}
			check(t, s.Close())
			check(t, os.RemoveAll(other))
			run(t, "sync", "-f", disk)
			s = openStore(t, s.dir)
			deleteFiles(t, s, files)
			if check(t, s.Room()); s.space.Owed() != 0 {
				t.Fatalf("%d bytes of ballast were not restored", s.space.Owed())
			}
		})
	}
}

func TestTheStoreKeepsItsReserveWithinAQuota(t *testing.T) {
	const size = 64 << 10
	s := openStore(t, filepath.Join(quotaDisk(t), "state"))
	files := addFiles(t, s, size, 1<<30)
	if usage := s.Usage(); usage.Stored < 16<<20 || usage.Free > 64<<20 {
		t.Fatalf("under a quota of 64 MiB the usage is %+v", usage)
	}
	check(t, s.checkpoints.drain())
	s = reopen(t, s)
	wantChunk(t, s, noise(files-1, size))
	deleteFiles(t, s, files)
	run(t, "sync", "-f", s.dir)
	check(t, reopen(t, s).Room())
}
