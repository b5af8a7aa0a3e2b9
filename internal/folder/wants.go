package folder

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// Want is a version whose content may be incomplete on this device.
type Want struct {
	File    NodeID
	Content chunk.Ref
	Cursor  Cursor
}

// Backlog sums up the wants.
type Backlog struct {
	Files int
	Bytes int64
}

func (b *Backlog) add(n int, content chunk.Ref) {
	b.Files += n
	b.Bytes += int64(n) * content.Size
}

// Wants for heads come before those for the history.
const (
	wantedNow   = "0"
	wantedLater = "1"
)

func wantKey(urgency string, file NodeID, version Stamp) string {
	return wantTable + urgency + idString(file) + idString(version)
}

// want reports whether content is incomplete, and if so lists it under key.
func (f *Folder) want(key string, content chunk.Ref) bool {
	if f.config.Holds == nil || !content.Stored() || f.config.Holds(content) {
		return false
	}
	f.addWant(key, content)
	return true
}

func (f *Folder) addWant(key string, content chunk.Ref) {
	if f.get(key) == nil {
		f.set(key, encodeRef(content))
		f.ledger.backlog.add(1, content)
	}
	f.tx.news.Wants = true
}

func (f *Folder) unwant(key string) {
	if value := f.get(key); value != nil {
		f.ledger.backlog.add(-1, decodeRef(&wire.Decoder{}, value))
		f.remove(key)
	}
}

// snapshot returns a copy of x's versions, for trackContent.
func (x *file) snapshot() *file {
	before := &file{missing: slices.Clone(x.missing), standIn: x.standIn}
	before.heads = slices.Clone(x.heads)
	return before
}

// holds reports whether x has a complete version with this content.
func (x *file) holds(content chunk.Ref) bool {
	return x.standIn != nil && x.standIn.content == content || slices.ContainsFunc(x.heads, func(v version) bool {
		return v.content == content && !slices.Contains(x.missing, v.stamp)
	})
}

// trackContent brings the wants up to date with x's heads. While the current
// version is incomplete, the last complete one stands in for it, unless someone
// has deleted that one.
func (f *Folder) trackContent(x, before *file) {
	x.missing = slices.DeleteFunc(x.missing, func(stamp Stamp) bool {
		replaced := x.head(stamp) == nil
		if replaced {
			f.unwant(wantKey(wantedNow, x.id, stamp))
		}
		return replaced
	})
	for _, v := range x.heads {
		if before.head(v.stamp) == nil && !before.holds(v.content) && f.want(wantKey(wantedNow, x.id, v.stamp), v.content) {
			x.missing = append(x.missing, v.stamp)
		}
	}
	x.standIn = nil
	current, shown := x.current(), before.shown()
	if current == nil || !slices.Contains(x.missing, current.stamp) || shown == nil || shown.blank || !before.holds(shown.content) {
		return
	}
	if !cmp.Or(x.head(shown.stamp), shown).dropped() {
		x.standIn = shown
	}
}

// Backlog sums up what Wants would return.
func (f *Folder) Backlog() Backlog { return f.ledger.backlog }

// Wants returns up to limit wants, from the one after the cursor.
func (f *Folder) Wants(after Cursor, limit int) ([]Want, error) {
	return view(f, func() (wants []Want, _ error) {
		if f.ledger.backlog.Files == 0 || limit <= 0 {
			return nil, nil
		}
		f.scan(wantTable, string(after)+"\x00", func(key string, value []byte) bool {
			file, _ := splitWantKey(key)
			wants = append(wants, Want{file, decodeRef(&wire.Decoder{}, value), Cursor(key)})
			return len(wants) < limit
		})
		return wants, nil
	})
}

func splitWantKey(key string) (NodeID, Stamp) {
	ids := key[min(len(key), len(wantTable+wantedNow)):]
	return idAt(ids), Stamp(idAt(ids[min(len(ids), idBytes):]))
}

// Arrived says that the content of these wants is complete.
func (f *Folder) Arrived(wants []Want) error {
	return f.change(func() error {
		for _, w := range wants {
			f.arrived(string(w.Cursor))
		}
		return nil
	})
}

func (f *Folder) arrived(key string) {
	id, stamp := splitWantKey(key)
	if key == wantKey(wantedLater, id, stamp) {
		f.unwant(key)
	}
	if key != wantKey(wantedNow, id, stamp) {
		return
	}
	f.unwant(key)
	x := f.file(id)
	x.missing = slices.DeleteFunc(x.missing, func(s Stamp) bool { return s == stamp })
	if x.standIn != nil && !slices.Contains(x.missing, x.current().stamp) {
		x.standIn = nil
		f.noteFile(x, Edited, moment{})
		f.tx.announce = true
	}
	f.keep(x)
}

// WantAgain lists content of a file that turned out to be damaged or missing.
func (f *Folder) WantAgain(id NodeID, content chunk.Ref) error {
	return f.change(func() error {
		if x := f.readable(id); f.config.Holds != nil {
			f.wantAll(x, func(c chunk.Ref) bool { return c == content })
		}
		return nil
	})
}

func (f *Folder) wantAll(x *file, pick func(chunk.Ref) bool) {
	for _, v := range x.heads {
		if pick(v.content) && !slices.Contains(x.missing, v.stamp) {
			f.addWant(wantKey(wantedNow, x.id, v.stamp), v.content)
			x.missing = append(x.missing, v.stamp)
			f.keep(x)
		}
	}
	for _, stamp := range f.pastStamps(x.id) {
		if content := f.past(x.id, stamp).version.content; pick(content) {
			f.addWant(wantKey(wantedLater, x.id, stamp), content)
		}
	}
}

// RefreshWants lists the wants anew, for a device that has switched to or from
// fetching on demand. If it fails it must be repeated.
func (f *Folder) RefreshWants() error {
	return f.change(func() error {
		f.tx.piecewise = true
		f.eachKey(wantTable, func(key string) {
			f.arrived(key)
			f.spill()
		})
		if f.config.Holds != nil {
			f.eachKey(fileTable, func(key string) {
				f.wantAll(f.file(idAt(key[1:])), func(c chunk.Ref) bool { return c.Stored() && !f.config.Holds(c) })
				f.spill()
			})
		}
		return nil
	})
}

// Contents visits the content of every version in state, kept or replaced.
func Contents(state Reader, visit func(file NodeID, content chunk.Ref) error) error {
	var failure error
	each := func(key string, value []byte) bool {
		var d wire.Decoder
		var x file
		if shared := decodeStored(&d, value, &x.header, x.decodeLocal); key[:1] == pastTable {
			x.heads = []version{decodeVersion(&d, shared)}
		} else if x.fileState = decodeFile(&d, shared); x.standIn != nil {
			x.heads = append(x.heads, *x.standIn)
		}
		if d.Err() != nil {
			failure = fmt.Errorf("the stored record %q is damaged: %w", key, d.Err())
		}
		for _, v := range x.heads {
			if failure == nil && v.content.Stored() {
				failure = visit(idAt(key[1:]), v.content)
			}
		}
		return failure == nil
	}
	for _, table := range []string{fileTable, pastTable} {
		if err := state.Scan(table, table, each); err != nil {
			return err
		}
		if failure != nil {
			break
		}
	}
	return failure
}
