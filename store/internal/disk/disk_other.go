//go:build !linux

package disk

import (
	"errors"
	"os"
)

func (osFile) StartWriteback(_, _ int64) {}

func (osFile) Evict(_, _ int64) {}

func (osFile) Punch(_, _ int64) error { return errors.ErrUnsupported }

// Allocate gives file disk blocks for its first size bytes.
func Allocate(file *os.File, size int64) error { return fill(file, size) }
