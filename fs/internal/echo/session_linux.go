package echo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

var (
	errUnheld  = errors.New("the kernel does not hold the directory, so nobody watches it")
	errUnseen  = errors.New("the kernel used a cached name")
	errMounted = errors.New("another mount lies at or below the name")
	errNoName  = errors.New("the directory is gone")
)

// offstageName is in the root for the actor alone. No file has it.
var offstageName = ".movefs-" + rand.Text()

// directory is one that the actor has open.
type directory struct {
	fd   descriptor
	node view.Node
}

// place is a name in an open directory.
type place struct {
	directory
	name string
}

func (p place) holding(node view.Node) prop {
	return prop{p.fd, &kernel.Prop{Name: view.Name{Dir: p.node, Name: p.name}, Node: node}}
}

// prop is a kernel.Prop with its open directory.
type prop struct {
	dir descriptor
	*kernel.Prop
}

// session is one stay of the actor in the mount.
type session struct {
	*Echo
	actor actor
	ended <-chan struct{}
	path  string // of the mount

	root descriptor
	// offstage is a phantom directory, which nobody can watch. It is the other end of
	// a move into or out of sight, and where a file gets events that its directory must not.
	offstage directory
	open     map[view.Node]descriptor
	// unmounted is set once the session has found no other mount inside this one.
	unmounted bool
	tries     int // that have failed, for the effect in hand
}

// perform raises the events of the queue for one session.
func (e *Echo) perform(ctx context.Context, a actor) error {
	s := &session{Echo: e, actor: a, ended: ctx.Done(), open: map[view.Node]descriptor{}}
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	for began := time.Now(); time.Since(began) < sessionTime && ctx.Err() == nil; e.queue.pop() {
		effect, found := e.queue.first()
		if !found {
			break
		}
		s.raise(effect)
	}
	return nil
}

// enter opens the mount. Finding offstage there proves that it is the right one and
// that it knows the actor, without which the calls that follow would be in earnest.
func (s *session) enter() (err error) {
	if s.path, err = s.cache.Point.Dir(); err != nil {
		return err
	}
	s.offstage.node = s.stage.Phantom(true)
	door := &kernel.Prop{Name: view.Name{Dir: view.Root, Name: offstageName}, Node: s.offstage.node}
	err = s.actor.play(func() error {
		root, err := unix.Open(s.path, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		s.root = descriptor(root)
		if s.offstage.fd, err = s.root.reach(offstageName, unix.O_DIRECTORY); err != nil {
			s.root.close()
		}
		return err
	}, door)
	if err == nil && !door.Seen {
		s.leave()
		err = errUnseen
	}
	if err != nil {
		return fmt.Errorf("the mount does not know the daemon's own thread: %w", err)
	}
	return nil
}

func (s *session) leave() {
	s.close(append(slices.Collect(maps.Values(s.open)), s.offstage.fd, s.root)...)
}

func (s *session) close(fds ...descriptor) {
	_ = s.actor.play(func() error { // closing cannot fail
		for _, fd := range fds {
			fd.close()
		}
		return nil
	})
}

// catchUp waits until the kernel and the queue know of all that the replica does.
func (s *session) catchUp() {
	s.close(slices.Collect(maps.Values(s.open))...)
	clear(s.open)
	select {
	case <-s.invalidator.Invalidated():
	case <-s.ended:
	}
}

// place opens the directory of a name.
func (s *session) place(name folder.Name) (place, error) {
	dir, err := s.directory(name.Dir, 0)
	return place{dir, name.Name}, err
}

// directory opens a directory wherever it is now. One that is gone is put back at
// its last name, below as many others as depth says.
func (s *session) directory(id folder.NodeID, depth int) (dir directory, err error) {
	if dir.node = s.watched.Current(id); dir.node == 0 {
		return dir, errUnheld
	}
	var isOpen bool
	if dir.fd, isOpen = s.open[dir.node]; isOpen {
		return dir, nil
	}
	if s.watched.Deleted(id) {
		dir.fd, err = s.reachDeleted(id, dir.node, depth)
	} else {
		dir.fd, err = s.reachLive(s.watched.Path(id))
	}
	if err == nil {
		s.open[dir.node] = dir.fd
	}
	return dir, err
}

func (s *session) reachLive(path string) (fd descriptor, err error) {
	err = s.actor.play(func() (err error) {
		fd, err = s.root.reach("./"+path, unix.O_DIRECTORY)
		return err
	})
	return fd, err
}

func (s *session) reachDeleted(id folder.NodeID, node view.Node, depth int) (descriptor, error) {
	name, known := s.queue.lastName(id)
	if !known || depth > folder.MaxDepth {
		return 0, errNoName
	}
	parent, err := s.directory(name.Dir, depth+1)
	if err != nil {
		return 0, err
	}
	fd := descriptor(-1)
	err = s.pretend(func() (err error) {
		fd, err = parent.fd.reach(name.Name, unix.O_DIRECTORY)
		return err
	}, place{parent, name.Name}.holding(node))
	if err != nil && fd >= 0 {
		s.close(fd)
	}
	return fd, err
}

// pretend runs a scene that must see all its props.
//
// A prop takes the place of what the kernel has cached at its name. The kernel
// would detach the mounts there, so such a scene is refused. A directory is looked
// up again afterwards, which gives the processes inside it their path back.
func (s *session) pretend(scene func() error, props ...prop) error {
	set := make([]*kernel.Prop, len(props))
	for i, p := range props {
		if set[i] = p.Prop; s.holdsMount(p) {
			return errMounted
		}
	}
	defer s.revisit(props...)
	for _, p := range props {
		if cached, _ := s.watched.Cached(p.Name); s.tries >= triesWithCare || p.Node != 0 && (cached != 0 || s.tries > 0) {
			s.cache.DropName(p.Name) // or the kernel would not ask
		}
	}
	err := s.actor.play(scene, set...)
	if err == nil && slices.ContainsFunc(set, func(p *kernel.Prop) bool { return !p.Seen }) {
		return errUnseen
	}
	return err
}

func (s *session) revisit(props ...prop) {
	for _, p := range props {
		if _, path := s.watched.Cached(p.Name); path != "" {
			s.cache.Visit(path)
		}
	}
}

// holdsMount reports whether another mount lies at or below the name of p.
func (s *session) holdsMount(p prop) (holds bool) {
	if kernel.IsPhantom(p.Name.Dir) {
		return false
	}
	if cached, _ := s.watched.Cached(p.Name); cached == 0 && s.unmounted {
		return false
	}
	points := mounts.Below(s.path)
	s.unmounted = len(points) == 0
	for _, point := range points {
		for ; point != "."; point = path.Dir(point) {
			holds = holds || path.Base(point) == p.Name.Name && s.mayBeAt(p.dir, path.Dir(point))
		}
	}
	return holds
}

// mayBeAt reports false only if a path surely leads to another directory than dir.
func (s *session) mayBeAt(dir descriptor, path string) (may bool) {
	err := s.actor.play(func() error {
		return s.root.with(path, func(other descriptor) error {
			mine, err := dir.stat()
			theirs, otherErr := other.stat()
			may = mine.Ino == theirs.Ino
			return errors.Join(err, otherErr)
		})
	})
	return may || err != nil
}
