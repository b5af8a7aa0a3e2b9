package statedir

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"
)

// ErrInUse says that another process has the state directory.
var ErrInUse = errors.New("in use")

const (
	// lockPatience outlasts a probe by Locked, and the end of a killed daemon.
	lockPatience = time.Second
	lockInterval = 5 * time.Millisecond
)

// lock takes an flock on the directory itself, which needs no room on the disk.
func (d Dir) lock() (*os.File, error) {
	dir, err := os.Open(string(d))
	if err != nil {
		return nil, fmt.Errorf("cannot open the state directory: %w", err)
	}
	deadline := time.Now().Add(lockPatience)
	for {
		err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return dir, nil
		}
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errors.Join(fmt.Errorf("cannot lock %s: %w\nPut the state on a local disk with --state", d, err), dir.Close())
		}
		if time.Now().After(deadline) {
			return nil, errors.Join(ErrInUse, dir.Close())
		}
		time.Sleep(lockInterval)
	}
}

// Locked reports whether a process has the directory.
func (d Dir) Locked() bool {
	dir, err := os.Open(string(d))
	if err != nil {
		return false
	}
	defer dir.Close()
	return errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

// StaysLocked is Locked, but sits out the end of a daemon that was just killed.
func (d Dir) StaysLocked() bool {
	ctx, cancel := context.WithTimeout(context.Background(), lockPatience)
	defer cancel()
	return d.AwaitRelease(ctx) != nil
}

// AwaitRelease returns once no process has the directory.
func (d Dir) AwaitRelease(ctx context.Context) error {
	for d.Locked() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(lockInterval):
		}
	}
	return nil
}
