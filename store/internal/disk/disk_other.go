//go:build !linux

package disk

import (
	"errors"
	"os"
	"syscall"
)

func (osFile) StartWriteback(_, _ int64) {}

func (osFile) Evict(_, _ int64) {}

func (osFile) Punch(_, _ int64) error { return errors.ErrUnsupported }

// Reserve returns errors.ErrUnsupported.
func Reserve(*os.File, int64) error { return errors.ErrUnsupported }

func openNameless(string) (*os.File, error) { return nil, errors.ErrUnsupported }

func traitsOf(stat *syscall.Statfs_t) (unit uint64, inMemory bool) { return uint64(stat.Bsize), false }
