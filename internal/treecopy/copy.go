// Package treecopy copies a tree of ordinary files into a folder or out of one. It
// keeps modes, times, extended attributes, symlinks, hard links and holes, and
// never overwrites anything.
//
// A copy may be killed at any moment and run again. A file gets its name only once
// it is complete, and a directory has unfinishedMode until it is.
package treecopy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

// item is a thing to copy, whichever side it comes from.
type item struct {
	name         string
	mode         uint32 // as in st_mode, with the type
	uid, gid     uint32
	device       uint64
	size         int64
	target       string
	atime, mtime time.Time
	// identity is the same for hard links to one file, and zero for a lone name.
	identity [2]uint64

	list   func() ([]item, error)
	open   func() (source, error)
	xattrs func() (map[string][]byte, error)
}

func (it item) kind() uint32 { return it.mode & syscall.S_IFMT }

func (it item) permissions() uint32 { return it.mode &^ syscall.S_IFMT }

// copiedPermissions are those that a copy gets. Its owner is whoever copies, as
// with cp, so another's file loses setuid and setgid: they would grant the
// copier's rights.
func (it item) copiedPermissions() uint32 {
	if it.kind() != syscall.S_IFDIR && (int(it.uid) != os.Geteuid() || int(it.gid) != os.Getegid()) {
		return it.permissions() &^ (syscall.S_ISUID | syscall.S_ISGID)
	}
	return it.permissions()
}

// source is the content of a regular file.
type source interface {
	io.ReaderAt
	io.Closer
	// data returns the first range at or after offset that is not a hole.
	data(offset, size int64) (start, end int64)
}

type copier struct {
	ctx      context.Context
	top      string
	parts    partNames
	progress func(control.Progress)
	at       control.Progress
	linked   map[[2]uint64]string // where each hard-linked file went first
	buffer   []byte
	result   control.Copied
}

// itemWeight is what one entry counts for in a progress bar, in bytes.
const itemWeight = 16 << 10

// copyTree copies what root holds into target, an existing directory. It goes on
// past a thing that fails, unless the same must befall all the rest.
func copyTree(ctx context.Context, root item, target string, progress func(control.Progress)) (control.Copied, error) {
	return newCopier(ctx, target, "", progress).copy(root)
}

// newCopier returns a copier into target. device tells its unfinished files from
// those of other devices that share target.
func newCopier(ctx context.Context, target, device string, progress func(control.Progress)) *copier {
	return &copier{
		ctx: ctx, top: target, parts: newPartNames(device), progress: progress,
		linked: map[[2]uint64]string{}, buffer: make([]byte, 1<<20),
	}
}

func (c *copier) copy(root item) (control.Copied, error) {
	c.measure(root)
	err := c.copyChildren(root, c.top)
	return c.result, err
}

func (c *copier) measure(dir item) {
	children, _ := dir.list() // the copy reports it
	for _, it := range children {
		c.at.Total += itemWeight + it.size
		if it.kind() == syscall.S_IFDIR && c.ctx.Err() == nil {
			c.measure(it)
		}
	}
	c.advance(0)
}

func (c *copier) advance(bytes int64) {
	c.at.Done += bytes
	c.progress(c.at)
}

func (c *copier) copyChildren(dir item, path string) error {
	children, err := dir.list()
	if err != nil {
		return err
	}
	defer c.parts.enter(path, children)()
	for _, it := range children {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		childPath, before := filepath.Join(path, it.name), c.at.Done
		err := c.copyItem(it, childPath)
		if fatal(err) {
			return err
		}
		if err != nil {
			c.fail(childPath, err)
		}
		c.advance(itemWeight + max(0, before+it.size-c.at.Done))
	}
	return nil
}

// fatal reports whether err ends the copy: it was interrupted, or the target is
// full or gone.
func fatal(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || Disconnected(err)
}

// Disconnected reports whether err says that the daemon behind a mount has ended.
func Disconnected(err error) bool {
	return errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.ECONNABORTED)
}

// withoutPath drops the path from an error of package os. It may be that of an
// unfinished file, which means nothing to the reader.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func (c *copier) fail(path string, err error) {
	name, _ := filepath.Rel(c.top, path) // it lies below
	c.result.Failures = append(c.result.Failures, fmt.Sprintf("%s: %s", humantext.Quote(name), humantext.Text(withoutPath(err).Error())))
}

func (c *copier) copyItem(it item, path string) error {
	if it.kind() == syscall.S_IFDIR {
		return c.copyDir(it, path)
	}
	there, err := diskItem(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return c.create(it, path)
	case err == nil:
		err = c.compare(it, there)
	}
	// Further names are linked to an earlier copy, but not to a file that is merely equal.
	if err == nil && there.permissions() == it.copiedPermissions() && there.mtime.Equal(it.mtime) {
		c.noteLinkable(it, path)
	}
	return err
}

func (c *copier) noteLinkable(it item, path string) {
	if _, known := c.linked[it.identity]; !known && it.identity != [2]uint64{} {
		c.linked[it.identity] = path
	}
}

// unfinishedMode marks a directory that a copy has made and not yet filled. mkdir
// sets it in the same step, and people have no use for it: the sticky bit means
// nothing where only the owner may write.
const unfinishedMode = syscall.S_ISVTX | 0o700

// copyDir merges into a directory that is there, and leaves its attributes alone
// unless it is unfinished.
func (c *copier) copyDir(it item, path string) error {
	err := syscall.Mkdir(path, unfinishedMode)
	if errors.Is(err, os.ErrExist) {
		var there item
		switch there, err = diskItem(path); {
		case err != nil:
		case there.kind() != syscall.S_IFDIR:
			return errTaken
		case there.permissions()&^syscall.S_ISGID != unfinishedMode: // setgid is inherited
			return c.copyChildren(it, path)
		}
	}
	if err != nil {
		return err
	}
	if err = c.copyChildren(it, path); fatal(err) {
		return err
	}
	return cmp.Or(setAttributes(it, path), err)
}
