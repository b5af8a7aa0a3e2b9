package folder

import (
	"errors"

	"github.com/movefs/movefs/internal/chunk"
)

// Limits on what one device may do. A merge may exceed the counts.
const (
	MaxNameBytes      = 255
	MaxTargetBytes    = 4095
	MaxDepth          = 2048
	MaxLinks          = 8192
	MaxDirEntries     = 1 << 24
	MaxFileBytes      = chunk.MaxFileBytes
	MaxXattrNameBytes = 255
	MaxXattrBytes     = 64 << 10  // one value
	MaxXattrsBytes    = 256 << 10 // all names and values of a file
)

// The names at the root that are not entries.
const (
	ConflictsName = "_conflicts"
	TrashName     = ".trash"
)

// Why a change is refused. Each comment gives the errno that a mount returns.
var (
	ErrNotFound     = errors.New("no such file or directory")                   // ENOENT
	ErrExists       = errors.New("the name is taken")                           // EEXIST
	ErrNotDir       = errors.New("not a directory")                             // ENOTDIR
	ErrIsDir        = errors.New("is a directory")                              // EISDIR
	ErrNotEmpty     = errors.New("the directory is not empty")                  // ENOTEMPTY
	ErrInvalid      = errors.New("invalid argument")                            // EINVAL
	ErrIntoItself   = errors.New("a directory cannot be moved into itself")     // EINVAL
	ErrNameTooLong  = errors.New("the name is too long")                        // ENAMETOOLONG
	ErrTooDeep      = errors.New("directories are nested too deeply")           // ENAMETOOLONG
	ErrTooManyLinks = errors.New("the file has too many hard links")            // EMLINK
	ErrDirFull      = errors.New("the directory has too many entries")          // ENOSPC
	ErrFileTooBig   = errors.New("the file is too large")                       // EFBIG
	ErrReserved     = errors.New("_conflicts and .trash are kept by movefs")    // EPERM
	ErrReadOnly     = errors.New("the trash is read-only: move the file out")   // EROFS
	ErrNoXattr      = errors.New("no such extended attribute")                  // ENODATA
	ErrXattrName    = errors.New("the attribute's name is empty or too long")   // ERANGE
	ErrXattrTooBig  = errors.New("the attribute's value is too large")          // E2BIG
	ErrXattrsFull   = errors.New("the file has no room for further attributes") // ENOSPC
)
