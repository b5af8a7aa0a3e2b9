package view

import (
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// tailPause is how long readers must have stayed at the end of a file to count as
// waiting for more. One that has merely finished reading closes it sooner.
const tailPause = 100 * time.Millisecond

// tail is how far the readers of a retired inode are from following its file again.
type tail struct {
	compared chunk.Ref // the last version that was found not to append
	cut      bool      // compared is set
	atEnd    time.Time // since when all descriptors are at the end, if they are
	emptied  bool      // the inode shows no bytes, until all descriptors are rewound
}

// tails lets programs such as tail -f follow a file that another device has cut short
// or rewritten in place. Readers that wait at the end of the old version are shown an
// empty file, and once they have all gone back to its start, the new version as an append.
type tails struct {
	table   *table
	inbox   *inbox
	library *content.Library
}

// of returns the retired inodes of a file that have readers.
func (t *tails) of(id folder.NodeID) []*inode {
	return slices.DeleteFunc(slices.Clone(t.table.former[id]), func(n *inode) bool { return !n.trailing() })
}

// trailing reports whether n is retired, and open only for reading.
func (n *inode) trailing() bool { return n.standing == retired && n.open != nil && !n.open.writing() }

// ask has the follower see whether n, which is trailing, can grow to the version in a.
// Nothing else announces a version that was written through this mount.
func (t *tails) ask(n *inode, a folder.Attr) {
	if state := n.open.tail; !state.cut || state.compared != a.Content {
		t.inbox.addFile(n.id)
	}
}

// poll empties node if its readers have been waiting at the end of a version that
// was replaced in place. It takes the locks.
func (t *tails) poll(node Node) {
	t.table.mu.Lock()
	n, o, err := t.table.openInode(node)
	cut := err == nil && n.cutInPlace()
	t.table.mu.Unlock()
	if !cut {
		return
	}
	o.io.Lock()
	defer o.io.Unlock()
	t.table.mu.Lock()
	defer t.table.mu.Unlock()
	if n.open == o && n.cutInPlace() && t.waitingAtEnd(n) {
		// The kernel drops its pages when it hears of the size.
		o.file.release()
		o.file, o.tail = openContent(t.library, chunk.Ref{}), tail{emptied: true}
		n.shown.content, n.stalePages = chunk.Ref{}, true
	}
}

func (n *inode) cutInPlace() bool {
	return n.trailing() && n.open.tail.cut && n.open.attr.Inode == n.shown.number && !nameless(n.open.attr)
}

// waitingAtEnd reports whether n's readers are at its end, and were so tailPause ago.
// It is called with both locks held, and releases table.mu meanwhile.
func (t *tails) waitingAtEnd(n *inode) bool {
	state := &n.open.tail
	switch {
	case !t.allAt(n, n.shown.content.Size):
		state.atEnd = time.Time{}
	case state.atEnd.IsZero():
		state.atEnd = time.Now()
	default:
		return time.Since(state.atEnd) >= tailPause
	}
	return false
}

// allAt reports whether n is trailing, and each of its handles is known to be a
// descriptor at offset, in a process that has not mapped the file. It is called with
// both locks held, and releases table.mu meanwhile.
func (t *tails) allAt(n *inode, offset int64) bool {
	o, number := n.open, n.shown.number
	openers := slices.Clone(o.openers)
	t.table.mu.Unlock()
	there := descriptorsAt(openers, number, offset)
	t.table.mu.Lock()
	return there && n.open == o && n.trailing() && slices.Equal(openers, o.openers) && len(openers) == o.handles[ReadOnly]
}

func descriptorsAt(openers []opening, inode uint64, offset int64) bool {
	handles := map[Thread]int{}
	for _, opener := range openers {
		if !opener.handle.Direct() {
			handles[opener.by]++
		}
	}
	for thread, count := range handles {
		offsets := thread.Offsets(inode)
		if len(offsets) < count || slices.Min(offsets) != offset || slices.Max(offsets) != offset || thread.MayMap(inode) {
			return false
		}
	}
	return true
}
