package fs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/movefs/movefs/fs/internal/echo"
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
	busyFor   = time.Second
	busyPause = 20 * time.Millisecond
	// lingerFor is how long the kernel gets to end the connection after an
	// unmount. It never does while another mount namespace has a copy.
	lingerFor = 500 * time.Millisecond
)

// Server is a mounted folder. It is safe for concurrent use.
type Server struct {
	point   *mounts.Point
	replica Replica
	view    *view.View
	files   *kernel.Stage
	cache   kernel.Cache
	echo    *echo.Echo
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
	s.cache = kernel.Cache{Server: connection.Server, Point: s.point}
	if s.abort, err = mounts.Guard(s.point.ID()); err != nil {
		s.logger.Debug("no guard: a killed daemon may have to be freed with umount -f", "error", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.stopWorkers = cancel
	s.echo = echo.New(s.view, s.files, s.cache, s.logger)
	s.view.Invalidator.Told = s.echo.Add
	s.replica.ReportEffects(s.view.Watched().Has)
	s.workers.Go(func() { s.echo.Run(ctx) })
	s.workers.Go(func() { s.view.Invalidator.Run(ctx, s.cache) })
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
			if mapped := s.view.Handles.Mappable(); len(mapped) > 0 && !s.startWriteBack() {
				s.dropPages(mapped)
			}
		}
	}
}

// startWriteBack asks the kernel for the pages that were modified through mappings,
// and reports whether it could. That takes a path to the mount.
func (s *Server) startWriteBack() bool {
	dir, err := s.point.Dir()
	if err == nil {
		err = mounts.WriteBack(dir)
	}
	if err != nil {
		s.logger.Debug("cannot ask for the writes to mapped files", "error", err)
	}
	return err == nil
}

// dropPages empties the kernel's cache of some files, which makes it send the
// modified pages first.
func (s *Server) dropPages(nodes []view.Node) {
	for _, node := range nodes {
		s.cache.DropPages(node, 0)
	}
}

// awaitWriteBack returns once mapped writes have arrived. Newer kernels do not
// wait for them in syncfs, but all do before they drop a page.
func (s *Server) awaitWriteBack() {
	if mapped := s.view.Handles.Mappable(); len(mapped) > 0 && !s.stopped() {
		s.startWriteBack()
		s.dropPages(mapped)
	}
}

func (s *Server) flush() error {
	s.awaitWriteBack()
	return s.view.Publisher.FlushAll()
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
		s.replica.ReportEffects(nil)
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

// Held returns the versions at which open writers keep their files now. A command
// that deletes files passes it on, to spare what the mount has not shown yet.
func (s *Server) Held() folder.Held { return s.view.Handles.Held() }

// MakeLocal keeps what is at a path of the folder on this device from now on, with all
// that is below it. Other devices see a delete, and open files stay usable.
func (s *Server) MakeLocal(path string) error { return s.view.Names.MakeLocal(path) }

// Settle publishes what was written to open files, and returns once the kernel
// has been told of every change so far. Watchers then have their events too,
// unless very many are waiting.
func (s *Server) Settle(ctx context.Context) error {
	if err := s.flush(); err != nil {
		return err
	}
	if err := s.await(ctx, s.view.Invalidator.Invalidated()); err != nil {
		return err
	}
	return s.await(ctx, s.echo.Raised())
}

// await returns when finished is closed, or the mount is gone.
func (s *Server) await(ctx context.Context, finished <-chan struct{}) error {
	select {
	case <-finished:
	case <-s.done:
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// Unmount publishes what was written and unmounts. The folder stays mounted if
// it is in use, when the error wraps ErrBusy, or if writes would be lost whose
// writer has not had the failure from its own close or fsync.
func (s *Server) Unmount() error {
	if s.stopped() {
		return s.stopErr
	}
	err := s.tryUnmount()
	for deadline := time.Now().Add(busyFor); errors.Is(err, ErrBusy) && time.Now().Before(deadline); err = s.tryUnmount() {
		time.Sleep(busyPause)
	}
	if err != nil {
		return s.unmountError(err)
	}
	select {
	case <-s.done:
	case <-time.After(lingerFor):
	}
	return s.stop()
}

// tryUnmount looks for writers itself, because the kernel overlooks those that
// came through a bind mount or another namespace, or whose mount is detached.
func (s *Server) tryUnmount() error {
	if s.stopped() {
		return nil
	}
	busy := s.view.Handles.HasWriters() // asked first, so that the flush sees all that the last writer did
	if err := s.flush(); err != nil {
		return fmt.Errorf("%w\nMake room on the disk, or copy the file elsewhere and delete it", err)
	}
	if busy {
		return ErrBusy
	}
	return s.unmount(false)
}

// unmount takes the mount out of the mount table, wherever it is now, unless
// somebody else has.
func (s *Server) unmount(lazy bool) error {
	if !lazy {
		resume := s.echo.Pause()
		defer resume()
	}
	dir, err := s.point.Dir()
	switch {
	case s.stopped() || errors.Is(err, mounts.ErrDetached):
		return nil
	case err != nil:
		return err
	}
	return mounts.Unmount(dir, lazy)
}

func (s *Server) unmountError(cause error) error {
	dir, _ := s.point.Dir() // the last known path does for a message
	return fmt.Errorf("cannot unmount %s: %w", dir, cause)
}

// Detach publishes what was written and unmounts even if the folder is in use.
// Processes that still have files open in it get errors from then on.
func (s *Server) Detach() error {
	s.awaitWriteBack()
	err := s.unmount(true)
	if err != nil {
		err = s.unmountError(err)
	}
	return errors.Join(err, s.stop())
}
