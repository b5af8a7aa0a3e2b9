package index

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// Links finds the entries of a file. The first shares the file's ID, so most
// files need no index of their names. Further ones are in LinkTable:
//
//	file 0 entry         a live one
//	file 1 stamp entry   a deleted one, with the stamp inverted
//	file 2 entry         a local name of a shared file, which is never a deleted one
//
// What this device derives for all must not depend on its local names, so only the
// methods that say so know of those.
//
// Unlike the rest of the index it follows each move at once, since repair reads it.
type Links struct{ tx *txn.Tx }

const (
	liveLinkMark    = "\x00"
	deletedLinkMark = "\x01"
	localLinkMark   = "\x02"
)

func linkPrefix(file folder.NodeID, mark string) string {
	return record.IDKey(record.LinkTable, file) + mark
}

// LinkKey returns the key that e should have in LinkTable, or "".
func LinkKey(e *record.Entry) string {
	switch {
	case !e.Exists() || !e.IsHardLink():
		return ""
	case e.IsLocal() && !folder.IsLocal(e.File):
		return linkPrefix(e.File, localLinkMark) + record.IDString(e.ID)
	case e.Deleted():
		return linkPrefix(e.File, deletedLinkMark) + record.NewestFirst(e.Place().Stamp) + record.IDString(e.ID)
	}
	return linkPrefix(e.File, liveLinkMark) + record.IDString(e.ID)
}

// CountLink adds a key of LinkTable to the sums, or with a step of -1 takes it away.
func CountLink(sums *record.HardLinks, key string, step int) {
	switch {
	case key == "":
	case strings.HasPrefix(record.AfterID(key), liveLinkMark):
		sums.Live += step
	case strings.HasPrefix(record.AfterID(key), localLinkMark):
		sums.Local += step
	default:
		sums.Deleted += step
	}
}

// follow brings LinkTable up to date with e's move in force.
func (l Links) follow(e *record.Entry) {
	if !e.IsHardLink() {
		return
	}
	x, key := l.tx.File(e.File), LinkKey(e)
	if moved := x.Links.Moved.OrLater(e.LastMove()); moved != x.Links.Moved {
		x.Links.Moved = moved
		l.tx.Keep(x)
	}
	if key != e.LinkKey {
		l.tx.MoveKey(e.LinkKey, key)
		CountLink(&x.Links, e.LinkKey, -1)
		CountLink(&x.Links, key, 1)
		e.LinkKey = key
		l.tx.Keep(e)
		l.tx.Keep(x)
	}
}

// followListing brings e's file up to date with e.Listed.
func (l Links) followListing(e *record.Entry) {
	if e.IsHardLink() {
		x := l.tx.File(e.File)
		if x.Links.Listed = slices.DeleteFunc(x.Links.Listed, func(id folder.NodeID) bool { return id == e.ID }); e.Listed {
			x.Links.Listed = append(x.Links.Listed, e.ID)
		}
		l.tx.Keep(x)
	}
}

// First returns the entry that x was made with, or nil if it is unknown here.
func (l Links) First(x *record.File) *record.Entry {
	if record.Fixed(x.ID) {
		return nil
	}
	if e := l.tx.Entry(x.ID); e.Exists() && e.File == x.ID {
		return e
	}
	return nil
}

// Named reports whether x has an entry, if only a deleted one.
func (l Links) Named(x *record.File) bool { return x.Links.Any() || l.First(x) != nil }

// CountLive counts the entries of x that are not deleted.
func (l Links) CountLive(x *record.File) int {
	if e := l.First(x); e != nil && !e.Deleted() {
		return x.Links.Live + 1
	}
	return x.Links.Live
}

// EachLive visits the entries of x that are not deleted. Visit may write.
func (l Links) EachLive(x *record.File, visit func(*record.Entry)) {
	if e := l.First(x); e != nil && !e.Deleted() {
		visit(e)
	}
	if x.Links.Live > 0 {
		l.tx.EachKey(linkPrefix(x.ID, liveLinkMark), func(key string) { visit(l.tx.Entry(record.LastID(key))) })
	}
}

// Locals returns the local names of the shared file x.
func (l Links) Locals(x *record.File) (names []*record.Entry) {
	if x.Links.Local > 0 {
		l.tx.EachKey(linkPrefix(x.ID, localLinkMark), func(key string) { names = append(names, l.tx.Entry(record.LastID(key))) })
	}
	return names
}

// AllLive returns the entries of x that are not deleted, its local names too.
func (l Links) AllLive(x *record.File) (names []*record.Entry) {
	l.EachLive(x, func(e *record.Entry) { names = append(names, e) })
	return append(names, l.Locals(x)...)
}

// LastDeleted returns the entry of x that was deleted last, or nil. If x has no live
// entry, that is the name under which it would come back. A person's delete then goes
// before an automatic one, such as that of a name which a save left to the old bytes.
func (l Links) LastDeleted(x *record.File) (last *record.Entry) {
	nameless := l.CountLive(x) == 0
	passedOver := func(e *record.Entry) bool { return nameless && e.Flagged(e.Place(), record.Automatic) }
	consider := func(e *record.Entry) {
		switch {
		case last == nil, passedOver(last) && !passedOver(e):
			last = e
		case passedOver(last) == passedOver(e) && e.Place().Stamp.Compare(last.Place().Stamp) > 0:
			last = e
		}
	}
	if x.Links.Deleted > 0 {
		l.tx.Scan(linkPrefix(x.ID, deletedLinkMark), "", func(key string, _ []byte) bool {
			consider(l.tx.Entry(record.LastID(key)))
			return passedOver(last)
		})
	}
	if e := l.First(x); e != nil && e.Deleted() {
		consider(e)
	}
	return last
}

// Any returns the oldest live entry of x, or else the one deleted last, or nil.
// Every replica picks the same one.
func (l Links) Any(x *record.File) *record.Entry {
	if e := l.First(x); e != nil && !e.Deleted() {
		return e
	}
	if x.Links.Live > 0 {
		return l.tx.Entry(record.LastID(l.tx.First(linkPrefix(x.ID, liveLinkMark))))
	}
	return l.LastDeleted(x)
}
