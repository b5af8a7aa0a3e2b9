package fs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// writeBackEvery is how often writes made through mappings are collected.
	writeBackEvery = 1500 * time.Millisecond
	// busyFor is how long Unmount tries, as the kernel lets go of a file a moment
	// after it is closed.
	busyFor   = 300 * time.Millisecond
	busyPause = 20 * time.Millisecond
	// lingerFor is how long the kernel gets to end the connection after an
	// unmount. It never does while another mount namespace has a copy.
	lingerFor = 500 * time.Millisecond
)

// Server is a mounted folder. It is safe for concurrent use.
type Server struct {
	dir     string
	id      mounts.ID
	replica Replica
	view    *view.View
	files   *kernel.FileSystem
	cache   kernel.Cache
	logger  *slog.Logger

	abort       func() // ends the connection; nil where that cannot be done
	stopWorkers context.CancelFunc
	workers     sync.WaitGroup

	stopOnce sync.Once
	stopErr  error
	done     chan struct{}
}

func (s *Server) start(connection mounts.Connection) {
	var err error
	s.id, s.cache = mounts.At(s.dir), kernel.Cache{Server: connection.Server, Dir: s.dir}
	if s.abort, err = mounts.Guard(s.id); err != nil {
		s.logger.Debug("no guard: a killed daemon may have to be freed with umount -f", "error", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.stopWorkers = cancel
	s.workers.Go(func() { s.view.Invalidate(ctx, s.cache) })
	s.workers.Go(func() { s.writeBackOften(ctx) })
	go func() {
		connection.Serve()
		_ = s.stop() // logged
	}()
}

func (s *Server) writeBackOften(ctx context.Context) {
	ticker := time.NewTicker(writeBackEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			s.writeBack()
		}
	}
}

func (s *Server) writeBack() {
	if len(s.view.Mappable()) == 0 || !s.attached() {
		return
	}
	if err := mounts.WriteBack(s.dir); err != nil {
		s.logger.Debug("cannot collect writes to mapped files", "error", err)
	}
}

// awaitWriteBack returns once mapped writes have arrived. Newer kernels do not
// wait for them in syncfs, but all do before they drop a page.
func (s *Server) awaitWriteBack() {
	s.writeBack()
	for _, node := range s.view.Mappable() {
		s.cache.DropPages(node, 0)
	}
}

func (s *Server) flush() error {
	s.awaitWriteBack()
	return s.view.FlushAll()
}

// stop publishes what is left and cuts the mount off from the replica.
func (s *Server) stop() error {
	s.stopOnce.Do(func() {
		s.files.Stop()
		s.stopWorkers()
		if s.abort != nil {
			s.abort()
		}
		s.workers.Wait()
		s.replica.Watch(func(folder.Changes) {})
		s.stopErr = s.view.Close()
		close(s.done)
	})
	return s.stopErr
}

// Done is closed once the folder is unmounted, by anyone, and nothing more will
// reach the replica.
func (s *Server) Done() <-chan struct{} { return s.done }

func (s *Server) stopped() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

// attached reports whether the directory still leads to this mount. Somebody may
// have detached it, and mounted another there.
func (s *Server) attached() bool { return !s.stopped() && mounts.At(s.dir) == s.id }

// Settle publishes what was written to open files, and returns once the kernel
// has been told of every change so far.
func (s *Server) Settle(ctx context.Context) error {
	if err := s.flush(); err != nil {
		return err
	}
	select {
	case <-s.view.Invalidated():
	case <-s.done:
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// Unmount publishes what was written and unmounts. The folder stays mounted if
// it is in use, when the error wraps ErrBusy, or if writes would be lost that no
// close or fsync has reported as failed.
func (s *Server) Unmount() error {
	if s.stopped() {
		return s.stopErr
	}
	if err := s.flush(); err != nil {
		return fmt.Errorf("cannot unmount %s: %w\nMake room on the disk, or copy the file elsewhere and delete it", s.dir, err)
	}
	if err := s.unmountWhenIdle(); err != nil {
		return fmt.Errorf("cannot unmount %s: %w", s.dir, err)
	}
	select {
	case <-s.done:
	case <-time.After(lingerFor):
	}
	return s.stop()
}

func (s *Server) unmountWhenIdle() error {
	for deadline := time.Now().Add(busyFor); s.attached(); time.Sleep(busyPause) {
		if err := mounts.Unmount(s.dir, false); !errors.Is(err, ErrBusy) || time.Now().After(deadline) {
			return err
		}
	}
	return nil
}

// Detach publishes what was written and unmounts even if the folder is in use.
// Processes that still have files open in it get errors from then on.
func (s *Server) Detach() error {
	var err error
	if s.attached() {
		s.awaitWriteBack()
		if err = mounts.Unmount(s.dir, true); err != nil {
			err = fmt.Errorf("cannot unmount %s: %w", s.dir, err)
		}
	}
	return errors.Join(err, s.stop())
}
