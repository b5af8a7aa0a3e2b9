package echo

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

// A call fails when another change or a local process gets in its way.
const (
	maxTries = 6
	// After triesWithCare, every name is dropped first and only phantoms are used.
	triesWithCare = 4
)

// raise has the kernel raise the events of an effect: first in its directories,
// and then on those inodes of its file that this did not involve.
func (s *session) raise(e folder.Effect) {
	var involved view.Node
	var err error
	for s.tries = 0; s.tries < maxTries; s.tries++ {
		involved, err = s.raiseByName(e)
		if err == nil || hopeless(err) || s.tries > 0 && errors.Is(err, errNoName) {
			break
		}
		s.catchUp()
	}
	if err != nil && !errors.Is(err, errUnheld) {
		s.logger.Debug("an inotify event is left out", "name", e.At.Name, "error", err)
	}
	if s.tries = 0; e.Kind == folder.Directory {
		return
	}
	for _, node := range s.watched.Inodes(e.File) {
		if node != involved {
			_ = s.raiseOnInode(e, node) // the kernel may have forgotten it meanwhile
		}
	}
}

func hopeless(err error) bool {
	return slices.ContainsFunc([]error{errUnheld, errMounted, unix.EACCES, unix.EPERM, unix.EROFS, unix.ENOTCONN, unix.ENAMETOOLONG},
		func(cause error) bool { return errors.Is(err, cause) })
}

// raiseByName returns the inode of a file, if that has had its own events too.
func (s *session) raiseByName(e folder.Effect) (view.Node, error) {
	isDir := e.Kind == folder.Directory
	if e.Verb == folder.Renamed {
		return 0, s.move(e)
	}
	if e.Verb == folder.Altered && isDir {
		return 0, s.alterDirectory(e.File)
	}
	at, err := s.place(e.At)
	switch {
	case err != nil:
		return 0, err
	case e.Verb == folder.Appeared:
		return 0, s.create(at, isDir)
	case e.Verb == folder.Vanished && isDir:
		return 0, s.removeDirectory(at, e.File)
	case e.Verb == folder.Vanished:
		return 0, s.unlink(at, s.stage.Phantom(false))
	case e.Verb == folder.Rewritten:
		return s.change(at, descriptor.raiseWrite)
	}
	return s.change(at, descriptor.raiseAttrib)
}

// raiseOnInode raises the events of those who watch the file itself.
func (s *session) raiseOnInode(e folder.Effect, node view.Node) error {
	at, raise := place{s.offstage, "file"}, descriptor.raiseAttrib
	switch {
	case e.Verb == folder.Appeared:
		return nil
	case e.Verb == folder.Renamed:
		return s.rename(at, place{s.offstage, "moved"}, node)
	case e.Verb == folder.Vanished && s.watched.Deleted(e.File):
		return s.unlink(at, node)
	case e.Verb == folder.Rewritten:
		raise = func(file descriptor) error {
			if file.raiseWrite() == nil {
				return nil
			}
			return file.raiseModify()
		}
	}
	return s.pretend(func() error { return at.fd.with(at.name, raise) }, at.holding(node))
}

func (s *session) create(at place, isDir bool) error {
	return s.pretend(func() error {
		if isDir {
			return unix.Mkdirat(int(at.fd), at.name, 0o700)
		}
		return unix.Mknodat(int(at.fd), at.name, unix.S_IFREG|0o600, 0)
	}, at.holding(0))
}

func (s *session) unlink(at place, node view.Node) error {
	return s.pretend(func() error { return unix.Unlinkat(int(at.fd), at.name, 0) }, at.holding(node))
}

// removeDirectory removes the directory's own inode if it is still deleted, which ends its watches.
func (s *session) removeDirectory(at place, id folder.NodeID) error {
	node := s.watched.Current(id)
	if node == 0 || s.tries >= triesWithCare || !s.watched.Deleted(id) {
		node = s.stage.Phantom(true)
	}
	if fd, isOpen := s.open[node]; isOpen { // the watches end with the last reference
		delete(s.open, node)
		s.close(fd)
	}
	return s.pretend(func() error { return unix.Unlinkat(int(at.fd), at.name, unix.AT_REMOVEDIR) }, at.holding(node))
}

// change raises events on the file at a name. It spares a cached name where it can,
// since a file that is open under a dropped name looks deleted in /proc.
func (s *session) change(at place, raise func(descriptor) error) (view.Node, error) {
	scene, phantom := func() error { return at.fd.with(at.name, raise) }, at.holding(s.stage.Phantom(false))
	if cached, dirPath := s.watched.Cached(phantom.Name); cached != 0 && dirPath == "" && s.actor.play(scene) == nil {
		return cached, nil
	}
	err := s.pretend(scene, phantom)
	if errors.Is(err, errUnseen) {
		err = nil // the name was cached meanwhile, and the events are raised all the same
	}
	return 0, err
}

func (s *session) alterDirectory(id folder.NodeID) error {
	if s.watched.Deleted(id) {
		return nil
	}
	path := "./" + s.watched.Path(id)
	return s.actor.play(func() error { return s.root.with(path, descriptor.raiseAttrib) })
}

// move renames a directory's own inode if it is still at the new name. A phantom
// would take that name from it.
func (s *session) move(e folder.Effect) error {
	from, fromErr := s.placeOrOffstage(e.From, "from")
	to, toErr := s.placeOrOffstage(e.At, "to")
	if err := errors.Join(fromErr, toErr); err != nil || from.directory == s.offstage && to.directory == s.offstage {
		return err
	}
	isDir, node := e.Kind == folder.Directory, s.watched.Current(e.File)
	inSight := from.directory != s.offstage && to.directory != s.offstage
	if !isDir || node == 0 || !inSight || s.tries >= triesWithCare || !s.watched.IsAt(e.File, e.At) {
		return s.rename(from, to, s.stage.Phantom(isDir))
	}
	err := s.rename(from, to, node)
	if s.watched.Deleted(e.File) {
		s.cache.DropName(view.Name{Dir: to.node, Name: to.name})
	} else {
		s.cache.Visit(s.watched.Path(e.File))
	}
	return err
}

func (s *session) placeOrOffstage(name folder.Name, offstageName string) (place, error) {
	at, err := s.place(name)
	if errors.Is(err, errUnheld) || errors.Is(err, errNoName) && s.tries > 0 {
		return place{s.offstage, offstageName}, nil
	}
	return at, err
}

func (s *session) rename(from, to place, node view.Node) error {
	return s.pretend(func() error {
		if !kernel.IsPhantom(node) { // the kernel cannot fetch a directory back from another parent during a rename
			if err := from.fd.with(from.name, func(descriptor) error { return nil }); err != nil {
				return err
			}
			s.stage.Retake()
		}
		return unix.Renameat2(int(from.fd), from.name, int(to.fd), to.name, unix.RENAME_NOREPLACE)
	}, from.holding(node), to.holding(0))
}
