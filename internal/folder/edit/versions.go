package edit

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/view"
	"github.com/movefs/movefs/internal/folder/wants"
)

// seenVersion returns a copy of the version of x that the user sees, or nil if
// that has been replaced and its details are gone.
func seenVersion(x *record.File, held folder.Held) *record.Version {
	v := x.Shown()
	if v != nil && held != nil {
		if stamp := held(x.ID); !stamp.IsZero() && stamp != v.Stamp {
			v = x.Head(stamp)
		}
	}
	if v == nil {
		return nil
	}
	return new(*v)
}

// Writable returns the stored file that has an ID, ready to be changed. A version
// that _conflicts shows becomes a file of its own first.
func (ed *Editor) Writable(id folder.NodeID) (*record.File, error) {
	if err := ed.views.IDs.Unwritable(id); err != nil {
		return nil, err
	}
	x := ed.tx.File(id)
	switch {
	case len(x.Heads) > 0 || x.Kind == folder.Directory:
	case ed.index.IsDirectory(id): // the root has no file until something is set on it
		x.Kind = folder.Directory
		x.Numbers[record.Mode].Value = view.DefaultDirMode
		ed.tx.Touch(x) // so that a refusal takes this back
	default:
		it, ok := ed.views.Items.OfVersion(id)
		if !ok {
			return nil, folder.ErrNotFound
		}
		ed.Own(it)
	}
	return x, nil
}

// Successor is a new version, and what it takes the place of.
type Successor struct {
	record.Version // Publish gives it its stamp, and its At if that is zero

	Base     folder.Stamp // the version that the user saw
	Amend    bool         // Base stays out of the history
	Complete bool         // the content is known to be all here
}

// replaces reports whether the user saw the bytes of v in base, which may be nil. Nobody
// has seen the blank that a save starts from, so it does not stand for an empty rival.
func (next *Successor) replaces(base, v *record.Version) bool {
	if base != nil && base.Blank && next.Amend {
		return v.Stamp == base.Stamp
	}
	return base != nil && v.Content == base.Content
}

// Publish makes next the newest version of x, and returns its stamp. It replaces
// the base, whatever has the same bytes, and whatever was knowingly deleted. Other
// heads are concurrent with it, and stay.
func (ed *Editor) Publish(x *record.File, next Successor) folder.Stamp {
	ed.step(subject{rewritten: x}, func() {
		before := wants.Remember(x)
		base := before.Head(next.Base)
		x.Heads = slices.DeleteFunc(x.Heads, func(v record.Version) bool {
			if x.IsLocal() { // it has no rivals, and no history
				return true
			}
			if !v.Dropped() && !next.replaces(base, &v) {
				return false
			}
			if !next.Amend || v.Stamp != next.Base {
				ed.tx.Touch(ed.wants.AddPast(x.ID, v, !x.Lacks(v.Stamp)))
			}
			return true
		})
		when := ed.tx.Clock.After(x.NewestStamp())
		next.Stamp, next.At = when.Stamp, cmp.Or(next.At, when.At)
		x.AddHead(next.Version)
		if next.Complete {
			before.Vouch(next.Version)
		}
		ed.wants.Follow(x, before)
		ed.wants.EndStandIn(x)
		ed.tx.Touch(x)
		ed.index.FileChanged(x)
		ed.index.Links.EachLive(x, func(e *record.Entry) {
			if e.Listed { // a file that now hides this one must show these bytes
				ed.wants.EndStandIn(ed.tx.File(ed.index.ShownFor(e).File))
			}
		})
	})
	return next.Stamp
}

// SetNumber sets a file's mode, owner or one of its times.
func (ed *Editor) SetNumber(x *record.File, n record.Number, value uint64) {
	ed.setAttribute(x, func() { ed.putNumber(x, n, value) })
}

func (ed *Editor) putNumber(x *record.File, n record.Number, value uint64) {
	x.Numbers[n] = record.Set(value, ed.tx.Clock.After(x.Numbers[n].Stamp))
}

// SetXattr sets or removes an extended attribute.
func (ed *Editor) SetXattr(x *record.File, name, value string, removed bool) {
	ed.setAttribute(x, func() { ed.putXattr(x, name, value, removed) })
}

func (ed *Editor) putXattr(x *record.File, name, value string, removed bool) {
	x.JoinXattr(record.Xattr{Name: name, Register: record.Set(value, ed.tx.Clock.After(x.LastChange().Stamp)), Removed: removed})
}

func (ed *Editor) setAttribute(x *record.File, set func()) {
	ed.step(subject{}, func() {
		set()
		ed.tx.Touch(x)
		if x.ID != crdt.Root && ed.index.Links.CountLive(x) == 0 {
			ed.index.SurvivalChanged(x) // its new dot has to be acknowledged before it is reclaimed
		}
	})
}
