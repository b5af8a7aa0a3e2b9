package record

import (
	"cmp"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Attributes each merge on their own: the later change wins.
type Attributes struct {
	Numbers   [numberCount]Register[uint64]
	Xattrs    []Xattr       // by name
	Precursor folder.NodeID // the file that this one took over from, whose history it continues
}

// Number picks one of a file's numeric attributes. The values are stored.
type Number int

// The numeric attributes.
const (
	Mode Number = iota
	UID
	GID
	ATime
	MTime
	numberCount
)

// Register is a value and the change that set it. Values given at creation have
// no stamp.
type Register[T cmp.Ordered] struct {
	Value T
	Moment
	unknown wire.Unknown // belongs to that change, and goes with it
}

// Set returns a register that a change has set.
func Set[T cmp.Ordered](value T, when Moment) Register[T] {
	return Register[T]{Value: value, Moment: when}
}

// IsSet reports whether a change has set r.
func (r *Register[T]) IsSet() bool { return !r.Stamp.IsZero() }

// Join takes other if it is the later. It returns a number above zero if it was,
// below zero if r is, and zero if they are copies of one change.
func (r *Register[T]) Join(other *Register[T]) int {
	order := cmp.Or(other.Stamp.Compare(r.Stamp), cmp.Compare(other.Value, r.Value))
	if order > 0 {
		*r = *other
	} else if order == 0 {
		r.unknown = r.unknown.Join(other.unknown)
	}
	return order
}

// Xattr is an extended attribute. It stays after its removal, so that the removal merges.
type Xattr struct {
	Name string
	Register[string]
	Removed bool
}

func (a *Attributes) findXattr(name string) (int, bool) {
	return slices.BinarySearchFunc(a.Xattrs, name, func(x Xattr, name string) int { return strings.Compare(x.Name, name) })
}

// Xattr returns the value of an extended attribute, and whether the file has it.
func (a *Attributes) Xattr(name string) (string, bool) {
	if i, found := a.findXattr(name); found && !a.Xattrs[i].Removed {
		return a.Xattrs[i].Value, true
	}
	return "", false
}

// JoinXattr merges one extended attribute.
func (a *Attributes) JoinXattr(x Xattr) {
	if i, found := a.findXattr(x.Name); !found {
		a.Xattrs = slices.Insert(a.Xattrs, i, x)
	} else if a.Xattrs[i].Join(&x.Register) > 0 {
		a.Xattrs[i].Removed = x.Removed
	}
}

// JoinPrecursor has the file continue another's history. Of several, the newest stays.
func (a *Attributes) JoinPrecursor(file folder.NodeID) {
	if file.Compare(a.Precursor) > 0 {
		a.Precursor = file
	}
}

func (a *Attributes) joinAttributes(other *Attributes) {
	for i := range a.Numbers {
		a.Numbers[i].Join(&other.Numbers[i])
	}
	for _, x := range other.Xattrs {
		a.JoinXattr(x)
	}
	a.JoinPrecursor(other.Precursor)
}

// LastChange returns the newest change to any attribute.
func (a *Attributes) LastChange() (last Moment) {
	for i := range a.Numbers {
		last = last.OrLater(a.Numbers[i].Moment)
	}
	for i := range a.Xattrs {
		last = last.OrLater(a.Xattrs[i].Moment)
	}
	return last
}

// Fingerprint tells one state of a file's attributes from another.
type Fingerprint uint64

// Fingerprint changes with any attribute, even if a later change to another hides
// that from LastChange.
func (a *Attributes) Fingerprint() (sum Fingerprint) {
	for i := range a.Numbers {
		sum += Fingerprint(a.Numbers[i].Stamp.Time)
	}
	for i := range a.Xattrs {
		sum += Fingerprint(a.Xattrs[i].Stamp.Time)
	}
	return sum
}

// ModTime returns the mtime that someone set, or written if the content changed
// later, under the given stamp.
func (a *Attributes) ModTime(content folder.Stamp, written folder.Time) folder.Time {
	if set := &a.Numbers[MTime]; set.Stamp.Compare(content) > 0 {
		return folder.Time(set.Value)
	}
	return written
}
