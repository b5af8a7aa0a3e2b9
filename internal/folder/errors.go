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

// PassBy is the text of an unlisted .gitignore in _conflicts, which has git pass it by.
const PassBy = "*\n"

// Refusal is a reason for refusing a change. It does not name the file.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Why a change is refused. Each comment gives the errno that a mount returns.
const (
	ErrNotFound     Refusal = "no such file or directory"                   // ENOENT
	ErrExists       Refusal = "the name is taken"                           // EEXIST
	ErrNotDir       Refusal = "not a directory"                             // ENOTDIR
	ErrIsDir        Refusal = "is a directory"                              // EISDIR
	ErrNotEmpty     Refusal = "the directory is not empty"                  // ENOTEMPTY
	ErrInvalid      Refusal = "invalid argument"                            // EINVAL
	ErrIntoItself   Refusal = "a directory cannot be moved into itself"     // EINVAL
	ErrNameTooLong  Refusal = "the name is too long"                        // ENAMETOOLONG
	ErrTooDeep      Refusal = "directories are nested too deeply"           // ENAMETOOLONG
	ErrTooManyLinks Refusal = "the file has too many hard links"            // EMLINK
	ErrDirFull      Refusal = "the directory has too many entries"          // ENOSPC
	ErrFileTooBig   Refusal = "the file is too large"                       // EFBIG
	ErrReserved     Refusal = "_conflicts and .trash are kept by movefs"    // EPERM
	ErrReadOnly     Refusal = "the trash is read-only: move the file out"   // EROFS
	ErrNoXattr      Refusal = "no such extended attribute"                  // ENODATA
	ErrXattrName    Refusal = "the attribute's name is empty or too long"   // ERANGE
	ErrXattrTooBig  Refusal = "the attribute's value is too large"          // E2BIG
	ErrXattrsFull   Refusal = "the file has no room for further attributes" // ENOSPC
)

// Why a command or a batch of changes is refused.
var (
	ErrNoConflict = errors.New("no conflict")
	ErrNoVersion  = errors.New("no such version")
	// ErrGap says that a batch depends on changes that have not arrived.
	ErrGap = errors.New("earlier changes are missing")
)
