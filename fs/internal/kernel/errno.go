package kernel

import (
	"errors"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

var (
	errUnsupported   = errors.New("not supported")
	errNotExecutable = errors.New("the file is not executable")
	errShortBuffer   = errors.New("the buffer is too small")
)

var errnos = []struct {
	cause error
	errno syscall.Errno
}{
	{folder.ErrNotFound, syscall.ENOENT},
	{folder.ErrNoXattr, syscall.Errno(fuse.ENOATTR)},
	{folder.ErrExists, syscall.EEXIST},
	{folder.ErrNotDir, syscall.ENOTDIR},
	{folder.ErrIsDir, syscall.EISDIR},
	{folder.ErrNotEmpty, syscall.ENOTEMPTY},
	{folder.ErrInvalid, syscall.EINVAL},
	{folder.ErrIntoItself, syscall.EINVAL},
	{folder.ErrNameTooLong, syscall.ENAMETOOLONG},
	{folder.ErrTooDeep, syscall.ENAMETOOLONG},
	{folder.ErrTooManyLinks, syscall.EMLINK},
	{folder.ErrDirFull, syscall.ENOSPC},
	{folder.ErrFileTooBig, syscall.EFBIG},
	{folder.ErrReserved, syscall.EPERM},
	{folder.ErrReadOnly, syscall.EROFS},
	{folder.ErrXattrName, syscall.ERANGE},
	{folder.ErrXattrTooBig, syscall.E2BIG},
	{folder.ErrXattrsFull, syscall.ENOSPC},
	{view.ErrStale, syscall.ESTALE},
	{view.ErrDatabaseInUse, syscall.EBUSY},
	{view.ErrNoSplice, syscall.EINVAL},
	{view.ErrPastEnd, syscall.ENXIO},
	{errUnsupported, syscall.ENOTSUP},
	{errNotExecutable, syscall.EACCES},
	{errShortBuffer, syscall.ERANGE},
	{syscall.ENOSPC, syscall.ENOSPC},
	{syscall.EDQUOT, syscall.EDQUOT},
}

// errnoOf gives EIO for what it does not know. That includes most errnos from the
// disk beneath: a missing pack must not read as a missing file.
func errnoOf(err error) syscall.Errno {
	for _, e := range errnos {
		if errors.Is(err, e.cause) {
			return e.errno
		}
	}
	return syscall.EIO
}
