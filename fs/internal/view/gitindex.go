package view

import (
	"io"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/gitindex"
)

// git writes a new index under gitLockName, and renames it over the old one. Even git
// status does so, to note the times and inode numbers of files.
const (
	gitIndexName = "index"
	gitLockName  = "index.lock"
	// maxGitIndexBytes is about two million files. A larger index is not compared.
	maxGitIndexBytes = 256 << 20
)

// noteGitLock remembers which version of the index git has locked, if it has made n at d for that.
func (ns *Names) noteGitLock(d dentry, n *inode) {
	if d.name != gitLockName {
		return
	}
	if a, err := ns.replica.Lookup(d.dir.id, gitIndexName); err == nil && a.Kind == folder.Regular {
		n.locks = new(versionOf(a))
	}
}

// refreshedBy returns the version of git's index of which a rename brings only other
// cached data, or the zero Stamp. The file at from is published. It takes the lock.
func (ns *Names) refreshedBy(from, to Name) folder.Stamp {
	if from != (Name{to.Dir, gitLockName}) || to.Name != gitIndexName {
		return folder.Stamp{}
	}
	var old, next version
	ns.table.mu.Lock()
	if d, err := ns.table.dentry(from); err == nil && d.child() != nil && d.child().locks != nil {
		old, next = *d.child().locks, d.child().shown
	}
	ns.table.mu.Unlock()
	if !gitindex.SameButStat(readGitIndex(ns.attrs.library, old.content), readGitIndex(ns.attrs.library, next.content)) {
		return folder.Stamp{}
	}
	return old.stamp
}

// readGitIndex returns nil for an index that cannot be read, whose rewrite then counts as a change.
func readGitIndex(library *content.Library, ref chunk.Ref) []byte {
	if ref.Size > maxGitIndexBytes {
		return nil
	}
	reader, data := library.Reader(ref), make([]byte, ref.Size)
	defer reader.Close()
	if _, err := io.ReadFull(reader, data); err != nil {
		return nil
	}
	return data
}
