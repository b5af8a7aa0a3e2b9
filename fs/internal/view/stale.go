package view

// staleCache collects what the kernel has cached and must drop, since it cannot be
// told while the lock is held. Its methods are called with table.mu held, and wake
// the Invalidator.
type staleCache struct {
	inbox   *inbox
	pending notices
}

// notices is one batch of things to tell the kernel.
type notices struct {
	names  []Name
	inodes map[Node]bool // true to drop the pages as well as the attributes
	moves  []move
	visits []string // paths whose attributes it must then fetch again
}

// move is a directory that the kernel knows at its old name.
type move struct {
	dir  *inode
	from Name
	to   string
}

func (s *staleCache) dropName(d dentry) {
	d.unbind()
	s.pending.names = append(s.pending.names, Name{d.dir.node, d.name})
	s.inbox.signal()
}

func (s *staleCache) dropNames(n *inode) {
	for len(n.names) > 0 {
		s.dropName(n.names[len(n.names)-1])
	}
}

func (s *staleCache) dropAttr(n *inode) { s.dropInode(n, false) }

func (s *staleCache) dropPages(n *inode) { s.dropInode(n, true) }

func (s *staleCache) dropListing(n *inode) {
	n.dir.listing.changed = true
	s.dropPages(n)
}

func (s *staleCache) dropInode(n *inode, pages bool) {
	if s.pending.inodes == nil {
		s.pending.inodes = map[Node]bool{}
	}
	s.pending.inodes[n.node] = s.pending.inodes[n.node] || pages
	s.inbox.signal()
}

// moveName has the kernel carry the directory at d to the path that it has now.
func (s *staleCache) moveName(d dentry, to string) {
	s.pending.moves = append(s.pending.moves, move{dir: d.child(), from: Name{d.dir.node, d.name}, to: to})
	d.unbind()
	s.inbox.signal()
}

// visit has the kernel fetch the attributes of path without waiting to be asked.
func (s *staleCache) visit(path string) {
	s.pending.visits = append(s.pending.visits, path)
	s.inbox.signal()
}

func (s *staleCache) take() notices {
	taken := s.pending
	s.pending = notices{}
	return taken
}
