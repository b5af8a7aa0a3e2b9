// Package wants tracks the versions whose content has not arrived. While the
// current version of a file is one of them, the last complete version stands in
// for it. No other package sets a file's Missing or StandIn.
package wants

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/wire"
)

// Tracker keeps the wants of one replica.
type Tracker struct{ tx *txn.Tx }

// New returns the tracker of tx's wants.
func New(tx *txn.Tx) *Tracker { return &Tracker{tx} }

// Wants for heads come before those for the history.
const (
	wantedNow   = record.WantTable + "0"
	wantedLater = record.WantTable + "1"
)

func key(urgency string, file folder.NodeID, version folder.Stamp) string {
	return urgency + record.IDString(file) + record.IDString(version)
}

// lacks reports whether content has to be fetched.
func (t *Tracker) lacks(content chunk.Ref) bool {
	return t.tx.Config.Holds != nil && content.Stored() && !t.tx.Config.Holds(content)
}

// Before is a file's versions from before a change to them.
type Before struct{ record.File }

// Remember returns what Follow needs to know of x before its heads change.
func Remember(x *record.File) *Before {
	var before Before
	before.Heads, before.Missing, before.StandIn = slices.Clone(x.Heads), slices.Clone(x.Missing), x.StandIn
	return &before
}

// Vouch says that the content of a version which the change adds is complete.
func (b *Before) Vouch(v record.Version) { b.Heads = append(b.Heads, v) }

// Complete reports whether x has a complete version with this content.
func Complete(x *record.File, content chunk.Ref) bool {
	return x.StandIn != nil && x.StandIn.Content == content || slices.ContainsFunc(x.Heads, func(v record.Version) bool {
		return v.Content == content && !x.Lacks(v.Stamp)
	})
}

// Follow brings the wants and the stand-in up to date with x's heads. A version
// that someone has deleted never stands in.
func (t *Tracker) Follow(x *record.File, before *Before) {
	x.Missing = slices.DeleteFunc(x.Missing, func(stamp folder.Stamp) bool {
		replaced := x.Head(stamp) == nil
		if replaced {
			t.tx.RemoveWant(key(wantedNow, x.ID, stamp))
		}
		return replaced
	})
	for _, v := range x.Heads {
		if before.Head(v.Stamp) == nil && !Complete(&before.File, v.Content) && t.lacks(v.Content) {
			t.wantHead(x, v)
		}
	}
	x.StandIn = nil
	current, shown := x.Current(), before.Shown()
	if current == nil || !x.Lacks(current.Stamp) || shown == nil || shown.Blank || !Complete(&before.File, shown.Content) {
		return
	}
	if !cmp.Or(x.Head(shown.Stamp), shown).Dropped() {
		x.StandIn = shown
	}
}

// EndStandIn has x show its current version, complete or not. It is for when the
// user has replaced or deleted the version that stood in, or has written the current
// one's bytes.
func (t *Tracker) EndStandIn(x *record.File) {
	x.StandIn = nil
	t.tx.Keep(x)
}

func (t *Tracker) wantHead(x *record.File, v record.Version) {
	t.tx.AddWant(key(wantedNow, x.ID, v.Stamp), v.Content)
	x.Missing = append(x.Missing, v.Stamp)
	t.tx.Keep(x)
}

// AddPast puts v in the history of a file, and wants its content unless that is
// known to be complete.
func (t *Tracker) AddPast(file folder.NodeID, v record.Version, complete bool) *record.Past {
	p := t.tx.Past(file, v.Stamp)
	if !p.Known {
		t.tx.SetDue(p, t.tx.DueNow())
		if !complete && t.lacks(v.Content) {
			t.tx.AddWant(key(wantedLater, file, v.Stamp), v.Content)
		}
	}
	p.Join(v)
	return p
}

// ForgetPast takes a version out of the history.
func (t *Tracker) ForgetPast(p *record.Past) {
	t.tx.RemoveWant(key(wantedLater, p.File, p.Version.Stamp))
	p.Known = false
}

// GiveUpHead has this device neither keep nor want the content of a leftover file's head.
func (t *Tracker) GiveUpHead(x *record.File, head folder.Stamp) {
	t.Arrived(folder.Cursor(key(wantedNow, x.ID, head)))
	x.GivenUp = head
}

// List returns up to limit wants, from the one after the cursor.
func (t *Tracker) List(after folder.Cursor, limit int) (list []folder.Want) {
	if t.tx.Backlog().Files == 0 || limit <= 0 {
		return nil
	}
	t.tx.Scan(record.WantTable, string(after)+"\x00", func(key string, value []byte) bool {
		content, _ := record.DecodeContent(&wire.Decoder{}, value)
		list = append(list, folder.Want{
			File: record.IDAt(key, len(wantedNow)), Version: folder.Stamp(record.LastID(key)), Content: content, Cursor: folder.Cursor(key),
		})
		return len(list) < limit
	})
	return list
}

// Arrived says that the content of the want with this cursor is complete.
func (t *Tracker) Arrived(want folder.Cursor) {
	at := string(want)
	id, stamp := record.IDAt(at, len(wantedNow)), folder.Stamp(record.LastID(at))
	switch at {
	case key(wantedLater, id, stamp):
		t.tx.RemoveWant(at)
	case key(wantedNow, id, stamp):
		t.tx.RemoveWant(at)
		x := t.tx.File(id)
		x.Missing = slices.DeleteFunc(x.Missing, func(s folder.Stamp) bool { return s == stamp })
		if x.StandIn != nil && !x.Lacks(x.Current().Stamp) {
			x.StandIn = nil
		}
		t.tx.Keep(x)
	}
}

// Again wants content of x that turned out to be damaged or missing.
func (t *Tracker) Again(x *record.File, content chunk.Ref) {
	if t.tx.Config.Holds != nil {
		t.wantAll(x, func(c chunk.Ref) bool { return c == content })
	}
}

func (t *Tracker) wantAll(x *record.File, pick func(chunk.Ref) bool) {
	for _, v := range x.Heads {
		if pick(v.Content) && !x.Lacks(v.Stamp) {
			t.wantHead(x, v)
		}
	}
	for _, p := range t.tx.Pasts(x.ID) {
		if pick(p.Version.Content) {
			t.tx.AddWant(key(wantedLater, x.ID, p.Version.Stamp), p.Version.Content)
		}
	}
}

// Refresh lists the wants anew. It commits as it goes.
func (t *Tracker) Refresh() {
	t.tx.AllowPieces()
	t.tx.EachKey(record.WantTable, func(key string) {
		t.Arrived(folder.Cursor(key))
		t.tx.Spill()
	})
	if t.tx.Config.Holds != nil {
		t.tx.EachKey(record.FileTable, func(key string) {
			t.wantAll(t.tx.File(record.KeyID(key)), t.lacks)
			t.tx.Spill()
		})
	}
}
