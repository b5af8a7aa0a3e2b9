package store

import (
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/movefs/movefs/store/internal/disk"
)

// faultDisk is the real file system, but it knows what has been synced and lets
// a test step in before each change. Badger's files are not its concern.
type faultDisk struct {
	disk.OS
	mu sync.Mutex // held through each change and its hook
	// before runs ahead of each change, and fails it by returning an error.
	before  func(op, path string) error
	names   map[string]*inode
	durable map[string]*inode // names as of their directory's last sync
}

type inode struct{ current, synced []byte }

func newFaultDisk() *faultDisk {
	return &faultDisk{names: map[string]*inode{}, durable: map[string]*inode{}}
}

func (d *faultDisk) hook(before func(op, path string) error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.before = before
}

func (d *faultDisk) change(op, path string, apply func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.before != nil {
		if err := d.before(op, path); err != nil {
			return err
		}
	}
	return apply()
}

func (d *faultDisk) Open(path string, flag int) (disk.File, error) {
	if flag == os.O_RDONLY {
		return d.OS.Open(path, flag)
	}
	file := &faultFile{disk: d, path: path}
	return file, d.change("open", path, func() (err error) {
		if file.File, err = d.OS.Open(path, flag); err == nil && (d.names[path] == nil || flag&os.O_TRUNC != 0) {
			d.names[path] = &inode{}
		}
		file.inode = d.names[path]
		return err
	})
}

func (d *faultDisk) Rename(from, to string) error {
	return d.change("rename", to, func() error {
		d.names[to] = d.names[from]
		delete(d.names, from)
		return d.OS.Rename(from, to)
	})
}

func (d *faultDisk) Remove(path string) error {
	return d.change("remove", path, func() error {
		delete(d.names, path)
		return d.OS.Remove(path)
	})
}

func (d *faultDisk) SyncDir(dir string) error {
	return d.change("sync", dir, func() error {
		maps.DeleteFunc(d.durable, func(path string, _ *inode) bool { return filepath.Dir(path) == dir })
		for path, file := range d.names {
			if filepath.Dir(path) == dir {
				d.durable[path] = file
			}
		}
		return nil
	})
}

type faultFile struct {
	disk.File
	*inode
	disk *faultDisk
	path string
}

func resized(data []byte, size int) []byte {
	return append(data[:min(len(data), size)], make([]byte, max(size-len(data), 0))...)
}

func (f *faultFile) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.change("write", f.path, func() error {
		f.current = resized(f.current, max(len(f.current), int(offset)+len(p)))
		copy(f.current[offset:], p)
		n, err = f.File.WriteAt(p, offset)
		return err
	})
	return n, err
}

func (f *faultFile) Truncate(size int64) error {
	return f.disk.change("truncate", f.path, func() error {
		f.current = resized(f.current, int(size))
		return f.File.Truncate(size)
	})
}

func (f *faultFile) Punch(offset, length int64) error {
	return f.disk.change("punch", f.path, func() error {
		clear(f.current[offset : offset+length])
		return f.File.Punch(offset, length)
	})
}

func (f *faultFile) Sync() error {
	return f.disk.change("sync", f.path, func() error {
		f.synced = append(f.synced[:0], f.current...)
		return nil
	})
}

// survival decides whether an unsynced change to path reached the disk.
type survival func(path string) bool

func survivals(random *rand.Rand) map[string]survival {
	return map[string]survival{
		"nothing":     func(string) bool { return false },
		"the journal": func(path string) bool { return strings.Contains(path, "/"+journalDir+"/") },
		"the packs":   func(path string) bool { return strings.Contains(path, "/"+packsDir+"/") },
		"any sectors": func(string) bool { return random.IntN(4) > 0 },
	}
}

// powerCut writes to image what dir would hold after power loss. It needs mu.
func (d *faultDisk) powerCut(t testing.TB, dir, image string, survives survival) {
	const sector = 512
	all := maps.Clone(d.durable)
	maps.Copy(all, d.names)
	for _, path := range sortedKeys(all) {
		file := d.durable[path]
		if survives(path) {
			file = d.names[path]
		}
		if file == nil {
			continue
		}
		data := append([]byte(nil), file.synced...)
		if survives(path) {
			data = resized(data, len(file.current))
		}
		for at := 0; at < min(len(data), len(file.current)); at += sector {
			if survives(path) {
				copy(data[at:], file.current[at:min(at+sector, len(file.current))])
			}
		}
		target := filepath.Join(image, strings.TrimPrefix(path, dir))
		check(t, os.MkdirAll(filepath.Dir(target), 0o700))
		check(t, os.WriteFile(target, data, 0o600))
	}
}
