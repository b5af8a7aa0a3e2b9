// Package statedir manages the daemon's own files in a state directory: the
// lock, the device's key and its remembered settings. The folder's data, in the
// same directory, belongs to package store.
package statedir

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/movefs/movefs/internal/humantext"
)

const (
	settingsName = "movefs.json"
	keyName      = "device.key"
	// lostAndFound is all that a new file system holds.
	lostAndFound = "lost+found"
)

// Dir is the absolute path of a state directory.
type Dir string

// LogPath is the daemon's log.
func (d Dir) LogPath() string { return d.join("movefs.log") }

// ActivityPath is the record of who changed what.
func (d Dir) ActivityPath() string { return d.join("activity") }

// String returns the path as a word for a shell.
func (d Dir) String() string { return humantext.Quote(string(d)) }

func (d Dir) join(name string) string { return filepath.Join(string(d), name) }

// Exists reports whether d holds a device's state, or what damage has left of one.
func (d Dir) Exists() bool { return d.has(keyName) || d.HasData() || d.has(settingsName) }

// HasData reports whether package store has ever opened d.
func (d Dir) HasData() bool { return d.has("format") && (d.has("db") || d.has("journal")) }

func (d Dir) has(name string) bool {
	_, err := os.Lstat(d.join(name))
	return err == nil
}

// Key returns the device's private key, or an error that wraps os.ErrNotExist.
func (d Dir) Key() ([]byte, error) { return keyFile.read(d) }

// SetKey stores the device's private key.
func (d Dir) SetKey(key []byte) error { return keyFile.write(d, key) }

// Claim is a locked state directory.
type Claim struct {
	dir    Dir
	fresh  bool // the directory held no state before
	lock   *os.File
	unmake func()
}

// Take makes d if need be and locks it. It refuses a directory that holds
// anything but a state, and gives ErrInUse for one that is locked.
func Take(d Dir) (*Claim, error) {
	unmake, err := MakeDirs(string(d), 0o700)
	if err != nil {
		return nil, fmt.Errorf("cannot make the state directory: %w\nChoose another with --state", err)
	}
	lock, err := d.lock()
	if err != nil {
		return nil, err
	}
	c := &Claim{dir: d, fresh: !d.Exists(), lock: lock, unmake: unmake}
	if c.fresh && len(d.contents()) > 0 {
		c.Release()
		return nil, fmt.Errorf("%s is not empty and is not a movefs state directory\nGive --state a new or an empty directory", d)
	}
	if err := lock.Chmod(0o700); err != nil {
		c.Release()
		return nil, fmt.Errorf("cannot make the state directory private: %w\nIt must be writable, and belong to the user who runs movefs; if need be, use a copy", err)
	}
	return c, nil
}

// Borrow locks an existing state directory in order to read it, and changes
// nothing. It gives ErrInUse for one that is locked.
func Borrow(d Dir) (*Claim, error) {
	lock, err := d.lock()
	if err != nil {
		return nil, err
	}
	return &Claim{dir: d, lock: lock}, nil
}

func (d Dir) contents() []os.DirEntry {
	entries, _ := os.ReadDir(string(d)) // locking has shown it to be readable
	return slices.DeleteFunc(entries, func(e os.DirEntry) bool {
		return e.Name() == lostAndFound || e.Name() == settingsName+temporarySuffix
	})
}

// Release unlocks the directory.
func (c *Claim) Release() { _ = c.lock.Close() } // nothing was written through it

// Discard takes back a failed first start. It leaves alone a state that existed before.
func (c *Claim) Discard() error {
	if !c.fresh {
		return nil
	}
	var errs []error
	for _, entry := range c.dir.contents() {
		errs = append(errs, os.RemoveAll(c.dir.join(entry.Name())))
	}
	c.unmake()
	return errors.Join(errs...)
}
