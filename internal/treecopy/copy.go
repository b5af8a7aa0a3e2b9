// Package treecopy copies a tree of ordinary files into a folder or out of one. It
// keeps modes, times, extended attributes, symlinks, hard links and holes, and
// never overwrites anything.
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
	c := &copier{ctx: ctx, top: target, progress: progress, linked: map[[2]uint64]string{}, buffer: make([]byte, 1<<20)}
	c.measure(root)
	err := c.copyChildren(root, target)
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

func fatal(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.ENOTCONN)
}

func (c *copier) fail(path string, err error) {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		err = pathErr.Err
	}
	name, _ := filepath.Rel(c.top, path) // it lies below
	c.result.Failures = append(c.result.Failures, fmt.Sprintf("%s: %s", humantext.Quote(name), humantext.Text(err.Error())))
}

func (c *copier) copyItem(it item, path string) error {
	if it.kind() == syscall.S_IFDIR {
		return c.copyDir(it, path)
	}
	err := c.create(it, path)
	switch {
	case errors.Is(err, os.ErrExist):
		return c.compare(it, path)
	case err != nil:
		return err
	}
	if it.identity != [2]uint64{} {
		c.linked[it.identity] = path
	}
	c.result.Files++
	c.result.Bytes += it.size
	return setAttributes(it, path)
}

// copyDir merges into a directory that is there, and leaves its attributes alone.
func (c *copier) copyDir(it item, path string) error {
	err := os.Mkdir(path, 0o700)
	if errors.Is(err, os.ErrExist) {
		if info, err := os.Lstat(path); err != nil || !info.IsDir() {
			return errTaken
		}
		return c.copyChildren(it, path)
	}
	if err != nil {
		return err
	}
	return cmp.Or(c.copyChildren(it, path), setAttributes(it, path))
}
