package treecopy

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

var errTaken = errors.New("something else has that name already, and was left as it is")

// create copies anything but a directory to path, and fails if the name is taken.
func (c *copier) create(it item, path string) error {
	if first, ok := c.linked[it.identity]; ok {
		switch err := unix.Linkat(unix.AT_FDCWD, first, unix.AT_FDCWD, path, 0); {
		case err == nil:
			c.count(it)
			return nil
		case fatal(err):
			return err
		}
		// A file system without hard links gets a second copy.
	}
	part := c.parts.next(filepath.Dir(path))
	err := c.createPart(it, part)
	var attributeErr error
	if err == nil {
		if attributeErr = setAttributes(it, part); fatal(attributeErr) {
			err = attributeErr
		}
	}
	if err == nil {
		err = finishPart(part, path)
	}
	if err != nil {
		_ = syscall.Unlink(part) // it was never made, or the next run removes it
		return err
	}
	c.noteLinkable(it, path)
	c.count(it)
	return attributeErr
}

func (c *copier) count(it item) {
	c.result.Files++
	c.result.Bytes += it.size
}

func (c *copier) createPart(it item, path string) error {
	switch it.kind() {
	case syscall.S_IFREG:
		return c.createFile(it, path)
	case syscall.S_IFLNK:
		return unix.Symlink(it.target, path)
	}
	return unix.Mknod(path, it.kind()|0o600, int(it.device))
}

func (c *copier) createFile(it item, path string) error {
	from, err := it.open()
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return cmp.Or(c.copyBytes(to, from, it.size), checkUnchanged(from, it), to.Close())
}

func (c *copier) copyBytes(to *os.File, from source, size int64) error {
	for offset := int64(0); offset < size; {
		start, end := from.data(offset, size)
		if start >= size {
			return to.Truncate(size)
		}
		for offset = start; offset < end; {
			block, err := c.read(from, offset, end, c.buffer)
			if err != nil {
				return err
			}
			if _, err := to.WriteAt(block, offset); err != nil {
				return err
			}
			offset += int64(len(block))
		}
	}
	return nil
}

func (c *copier) read(from io.ReaderAt, offset, end int64, buffer []byte) ([]byte, error) {
	block := buffer[:min(int64(len(buffer)), end-offset)]
	n, err := from.ReadAt(block, offset)
	switch {
	case n == len(block):
		c.advance(int64(n))
		return block, c.ctx.Err()
	case err == nil || errors.Is(err, io.EOF):
		return nil, errors.New("it shrank while it was being copied")
	}
	return nil, err
}

// compare accepts a name that holds the same thing already, so that a copy which
// was cut short can be run again.
func (c *copier) compare(it, there item) error {
	if there.kind() != it.kind() || there.size != it.size || there.target != it.target {
		return errTaken
	}
	if it.kind() != syscall.S_IFREG {
		return nil
	}
	from, err := it.open()
	if err != nil {
		return err
	}
	defer from.Close()
	other, err := there.open()
	if err != nil {
		return err
	}
	defer other.Close()
	return c.compareBytes(from, other, it.size)
}

func (c *copier) compareBytes(from, other source, size int64) error {
	half := len(c.buffer) / 2
	for offset := int64(0); ; {
		fromStart, _ := from.data(offset, size)
		otherStart, _ := other.data(offset, size)
		if offset = min(fromStart, otherStart); offset >= size {
			return nil
		}
		block, err := c.read(from, offset, size, c.buffer[:half])
		if err != nil {
			return err
		}
		otherBlock := c.buffer[half:][:len(block)]
		if _, err := other.ReadAt(otherBlock, offset); err != nil {
			return err
		}
		if !bytes.Equal(block, otherBlock) {
			return errTaken
		}
		offset += int64(len(block))
	}
}

// setAttributes sets what it can, unless the copy must end. The mode comes last,
// as it marks a directory as finished.
func setAttributes(it item, path string) error {
	xattrErr := setXattrs(it, path)
	timesErr := setTimes(it, path)
	if err := errors.Join(xattrErr, timesErr); fatal(err) {
		return err
	}
	if it.kind() != syscall.S_IFLNK {
		if err := unix.Chmod(path, it.copiedPermissions()); err != nil {
			return fmt.Errorf("copied, but without its mode: %w", err)
		}
	}
	return cmp.Or(timesErr, xattrErr)
}

func setTimes(it item, path string) error {
	times := []unix.Timespec{unix.NsecToTimespec(it.atime.UnixNano()), unix.NsecToTimespec(it.mtime.UnixNano())}
	if err := unix.UtimesNanoAt(unix.AT_FDCWD, path, times, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return fmt.Errorf("copied, but without its times: %w", err)
	}
	return nil
}

// setXattrs gives an error that ends the copy only if the disk is full. ENOSPC may
// also mean that this one file has too many attributes.
func setXattrs(it item, path string) error {
	xattrs, err := it.xattrs()
	for name, value := range xattrs {
		if portable(name) && err == nil {
			err = unix.Lsetxattr(path, name, value, 0)
		}
	}
	if err == nil || errors.Is(err, syscall.ENOSPC) && diskFull(filepath.Dir(path)) {
		return err
	}
	return fmt.Errorf("copied, but without its extended attributes: %s", err.Error())
}

func diskFull(dir string) bool {
	var stat unix.Statfs_t
	return unix.Statfs(dir, &stat) == nil && stat.Bavail == 0
}
