package treecopy

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/control"
)

// Import copies what the directory from holds into target, a directory in a
// mount of the given device, which it makes if need be. It only reads from. Once
// it returns without an error, the copy survives a power cut.
func Import(ctx context.Context, from, target, device string, progress func(control.Progress)) (control.Copied, error) {
	root, err := diskItem(from)
	if err != nil {
		return control.Copied{}, err
	}
	if root.kind() != syscall.S_IFDIR {
		return control.Copied{}, errors.New("it is not a directory\nCopy a single file with cp")
	}
	if err := os.MkdirAll(target, 0o777); err != nil {
		return control.Copied{}, withoutPath(err)
	}
	copied, err := newCopier(ctx, target, device, progress).copy(root)
	if err == nil {
		err = syncDir(target)
	}
	return copied, withoutPath(err)
}

// syncDir makes all that a mount has published survive a power cut.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return cmp.Or(dir.Sync(), dir.Close())
}

func diskItem(path string) (it item, err error) {
	var st unix.Stat_t
	if err := unix.Lstat(path, &st); err != nil {
		return item{}, err
	}
	it = item{
		name: filepath.Base(path), uid: st.Uid, gid: st.Gid,
		mode: uint32(st.Mode), device: uint64(st.Rdev), //nolint:unconvert // the widths differ between systems
		atime: time.Unix(st.Atim.Unix()), mtime: time.Unix(st.Mtim.Unix()),
		list:   func() ([]item, error) { return listDisk(path) },
		open:   func() (source, error) { return openDisk(path) },
		xattrs: func() (map[string][]byte, error) { return diskXattrs(path) },
	}
	if st.Nlink > 1 && it.kind() != syscall.S_IFDIR {
		it.identity = [2]uint64{uint64(st.Dev), st.Ino} //nolint:unconvert // as above
	}
	switch it.kind() {
	case syscall.S_IFREG:
		it.size = st.Size
	case syscall.S_IFLNK:
		it.target, err = os.Readlink(path)
	}
	return it, err
}

func listDisk(dir string) (items []item, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		switch it, err := diskItem(filepath.Join(dir, entry.Name())); {
		case err == nil:
			items = append(items, it)
		case !errors.Is(err, os.ErrNotExist):
			return nil, err
		}
	}
	return items, nil
}

type diskFile struct{ *os.File }

func openDisk(path string) (source, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW, 0)
	return diskFile{file}, err
}

// checkUnchanged refuses a copy of a file that was written after it was listed.
// A source that is not on the disk is one version, and never changes.
func checkUnchanged(from source, it item) error {
	file, onDisk := from.(diskFile)
	if !onDisk {
		return nil
	}
	info, err := file.Stat()
	if err == nil && (info.Size() != it.size || !info.ModTime().Equal(it.mtime)) {
		return errors.New("it changed while it was being copied; run the command again")
	}
	return err
}

func (f diskFile) data(offset, size int64) (start, end int64) {
	start, err := f.Seek(offset, unix.SEEK_DATA)
	if errors.Is(err, syscall.ENXIO) {
		return size, size
	}
	if err == nil {
		end, err = f.Seek(start, unix.SEEK_HOLE)
	}
	if err != nil { // this file system does not tell
		return offset, size
	}
	return start, min(end, size)
}

// portable leaves out the attributes that are one machine's security policy.
func portable(xattr string) bool {
	space, _, _ := strings.Cut(xattr, ".")
	return space != "security" && space != "system" && space != "trusted"
}

func diskXattrs(path string) (map[string][]byte, error) {
	names, err := sized(func(buffer []byte) (int, error) { return unix.Llistxattr(path, buffer) })
	if errors.Is(err, syscall.ENOTSUP) {
		return nil, nil
	}
	xattrs := map[string][]byte{}
	for name := range strings.SplitSeq(string(names), "\x00") {
		if name != "" && portable(name) && err == nil {
			xattrs[name], err = sized(func(buffer []byte) (int, error) { return unix.Lgetxattr(path, name, buffer) })
		}
	}
	return xattrs, err
}

// sized runs a call that tells the size of its answer when given no buffer.
func sized(call func([]byte) (int, error)) ([]byte, error) {
	size, err := call(nil)
	if err != nil || size == 0 {
		return nil, err
	}
	buffer := make([]byte, size)
	size, err = call(buffer)
	return buffer[:max(size, 0)], err
}
