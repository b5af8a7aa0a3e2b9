package kernel

import (
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
)

// A phantom is an inode that stands for no file. Its number says all about it.
const (
	phantomBit    view.Node = 1 << 63
	phantomDirBit view.Node = 1 << 62
)

// IsPhantom reports whether node came from Stage.Phantom.
func IsPhantom(node view.Node) bool { return node&phantomBit != 0 }

// stageHandle is what the actor gets for each file that it opens. RELEASE names no thread.
const stageHandle = 1<<64 - 1

// Prop is a name that the actor is to find otherwise than it is.
type Prop struct {
	Name view.Name
	Node view.Node // 0 if it is to be absent
	// Seen is set once the kernel has asked. It may have used a cached name instead.
	Seen bool
}

// Stage is a FileSystem on which the calls of one thread, the actor, succeed and
// change nothing. The kernel cannot tell, and raises inotify events for them.
//
// The actor finds its props, and otherwise the truth. It can make, remove and
// rename only props that it has seen. The kernel may cache nothing about them,
// so it asks again before any other thread uses such a name.
type Stage struct {
	*FileSystem
	owner    view.Owner
	actor    atomic.Uint32
	phantoms atomic.Uint64
	way      rightOfWay

	mu    sync.Mutex
	props []*Prop
}

// NewStage returns a Stage with no actor. Its phantoms belong to owner.
func NewStage(files *FileSystem, owner view.Owner) *Stage {
	return &Stage{FileSystem: files, owner: owner}
}

// Cast makes a thread the actor, or none if it is 0.
func (s *Stage) Cast(actor view.Thread) { s.actor.Store(uint32(actor)) }

// Phantom returns a new empty directory or regular file.
func (s *Stage) Phantom(isDir bool) view.Node {
	node := phantomBit | view.Node(s.phantoms.Add(1))
	if isDir {
		node |= phantomDirBit
	}
	return node
}

// Play sets out props for as long as scene runs.
func (s *Stage) Play(scene func() error, props ...*Prop) error {
	s.way.beginScene()
	defer s.way.endScene()
	s.set(props)
	s.Retake()
	defer s.set(nil)
	return scene()
}

func (s *Stage) set(props []*Prop) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.props = props
}

// Retake makes all props unseen. A scene calls it before a change that follows
// another call, as the kernel may have cached the true names in between.
func (s *Stage) Retake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.props {
		p.Seen = false
	}
}

func (s *Stage) acts(in *fuse.InHeader) bool { return in.Pid != 0 && in.Pid == s.actor.Load() }

// prop returns the prop at a name as it was, or nil. If see is set, it marks it as seen.
func (s *Stage) prop(dir uint64, name string, see bool) *Prop {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.props {
		if p.Name == (view.Name{Dir: view.Node(dir), Name: name}) {
			was := *p
			p.Seen = p.Seen || see
			return &was
		}
	}
	return nil
}

// seen returns what the actor found at a name, and whether that was a prop.
func (s *Stage) seen(dir uint64, name string) (view.Node, bool) {
	if p := s.prop(dir, name, false); p != nil && p.Seen {
		return p.Node, true
	}
	return 0, false
}

func (s *Stage) fillPhantom(out *fuse.Attr, node view.Node) {
	*out = fuse.Attr{Ino: uint64(node), Mode: syscall.S_IFREG | 0o600, Nlink: 1, Owner: fuse.Owner{Uid: s.owner.UID, Gid: s.owner.GID}}
	if node&phantomDirBit != 0 {
		out.Mode = syscall.S_IFDIR | 0o700
	}
}

func (s *Stage) enterPhantom(out *fuse.EntryOut, node view.Node) fuse.Status {
	*out = fuse.EntryOut{NodeId: uint64(node)}
	s.fillPhantom(&out.Attr, node)
	return fuse.OK
}

// Lookup finds a name.
func (s *Stage) Lookup(cancel <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	if !s.acts(in) {
		status := s.FileSystem.Lookup(cancel, in, name, out)
		if status.Ok() && out.IsDir() && out.EntryValid > 0 && s.view.Watched().FoundBefore(view.Node(out.NodeId)) {
			s.way.claim()
		}
		return status
	}
	p := s.prop(in.NodeId, name, true)
	switch {
	case p == nil:
		return s.FileSystem.Lookup(cancel, in, name, out)
	case p.Node == 0:
		return fuse.ENOENT
	case IsPhantom(p.Node):
		return s.enterPhantom(out, p.Node)
	}
	return s.serveEntry(in, name, out, func(view.Name) (view.Entry, error) { return s.view.Watched().Lend(p.Node) })
}

// GetAttr answers stat.
func (s *Stage) GetAttr(cancel <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	if !IsPhantom(view.Node(in.NodeId)) {
		return s.FileSystem.GetAttr(cancel, in, out)
	}
	*out = fuse.AttrOut{}
	s.fillPhantom(&out.Attr, view.Node(in.NodeId))
	return fuse.OK
}

// GetXAttr reads an extended attribute. A security module may ask that of a phantom.
func (s *Stage) GetXAttr(cancel <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	if IsPhantom(view.Node(in.NodeId)) {
		return 0, fuse.ENOATTR
	}
	return s.FileSystem.GetXAttr(cancel, in, name, dest)
}

// SetAttr answers truncate, chmod, chown and utimensat.
func (s *Stage) SetAttr(cancel <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	if !s.acts(&in.InHeader) {
		return s.FileSystem.SetAttr(cancel, in, out)
	}
	status := s.GetAttr(cancel, &fuse.GetAttrIn{InHeader: in.InHeader}, out)
	out.SetTimeout(0)
	return status
}

func (s *Stage) make(in *fuse.InHeader, name string, isDir bool, out *fuse.EntryOut) fuse.Status {
	if node, seen := s.seen(in.NodeId, name); !seen || node != 0 {
		return fuse.EBUSY
	}
	return s.enterPhantom(out, s.Phantom(isDir))
}

// Mknod makes a FIFO, a socket, a device node or an empty file.
func (s *Stage) Mknod(cancel <-chan struct{}, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	if !s.acts(&in.InHeader) {
		return s.FileSystem.Mknod(cancel, in, name, out)
	}
	return s.make(&in.InHeader, name, false, out)
}

// Mkdir makes a directory.
func (s *Stage) Mkdir(cancel <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	if !s.acts(&in.InHeader) {
		return s.FileSystem.Mkdir(cancel, in, name, out)
	}
	return s.make(&in.InHeader, name, true, out)
}

// Unlink removes a name.
func (s *Stage) Unlink(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	if !s.acts(in) {
		return s.FileSystem.Unlink(cancel, in, name)
	}
	_, seen := s.seen(in.NodeId, name)
	return allowIf(seen)
}

// Rmdir removes a directory.
func (s *Stage) Rmdir(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	if !s.acts(in) {
		return s.FileSystem.Rmdir(cancel, in, name)
	}
	node, seen := s.seen(in.NodeId, name)
	return allowIf(seen && (IsPhantom(node) || s.view.Watched().Bury(node)))
}

// Rename moves or exchanges entries.
func (s *Stage) Rename(cancel <-chan struct{}, in *fuse.RenameIn, from, to string) fuse.Status {
	if !s.acts(&in.InHeader) {
		return s.FileSystem.Rename(cancel, in, from, to)
	}
	_, seenFrom := s.seen(in.NodeId, from)
	_, seenTo := s.seen(in.Newdir, to)
	return allowIf(seenFrom && seenTo)
}

func allowIf(planned bool) fuse.Status {
	if planned {
		return fuse.OK
	}
	return fuse.EBUSY
}

// Open opens a regular file.
func (s *Stage) Open(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if !s.acts(&in.InHeader) {
		return s.FileSystem.Open(cancel, in, out)
	}
	*out = fuse.OpenOut{Fh: stageHandle, OpenFlags: fuse.FOPEN_KEEP_CACHE | fuse.FOPEN_NOFLUSH}
	return fuse.OK
}

// Flush answers close.
func (s *Stage) Flush(cancel <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	if in.Fh == stageHandle {
		return fuse.OK
	}
	return s.FileSystem.Flush(cancel, in)
}

// Release comes some time after a handle's last descriptor and mapping are gone.
func (s *Stage) Release(cancel <-chan struct{}, in *fuse.ReleaseIn) {
	if in.Fh != stageHandle {
		s.FileSystem.Release(cancel, in)
	}
}
