package folder

import (
	"cmp"
	"slices"
	"strings"
)

// attributes each merge on their own: the later change wins.
type attributes struct {
	numbers   [numberCount]register[uint64]
	xattrs    []xattr // by name
	precursor NodeID  // the file that this one took over from, whose history it continues
}

// number picks one of a file's numeric attributes. The values are stored.
type number int

const (
	modeNumber number = iota
	uidNumber
	gidNumber
	atimeNumber
	mtimeNumber
	numberCount
)

// register is a value and the change that set it. Values given at creation have
// no stamp.
type register[T cmp.Ordered] struct {
	value T
	stamp Stamp
	at    Time
}

func (r *register[T]) beats(other *register[T]) bool {
	return cmp.Or(r.stamp.Compare(other.stamp), cmp.Compare(r.value, other.value)) > 0
}

func (r *register[T]) isSet() bool { return !r.stamp.IsZero() }

// xattr stays after its removal, so that the removal merges.
type xattr struct {
	name string
	register[string]
	removed bool
}

func (a *attributes) findXattr(name string) (int, bool) {
	return slices.BinarySearchFunc(a.xattrs, name, func(x xattr, name string) int { return strings.Compare(x.name, name) })
}

func (a *attributes) xattr(name string) (string, bool) {
	if i, found := a.findXattr(name); found && !a.xattrs[i].removed {
		return a.xattrs[i].value, true
	}
	return "", false
}

func (a *attributes) mergeXattr(x xattr) {
	if i, found := a.findXattr(x.name); !found {
		a.xattrs = slices.Insert(a.xattrs, i, x)
	} else if x.beats(&a.xattrs[i].register) {
		a.xattrs[i] = x
	}
}

func (a *attributes) merge(other *attributes) {
	for i := range a.numbers {
		if other.numbers[i].beats(&a.numbers[i]) {
			a.numbers[i] = other.numbers[i]
		}
	}
	for _, x := range other.xattrs {
		a.mergeXattr(x)
	}
	if other.precursor.Compare(a.precursor) > 0 {
		a.precursor = other.precursor
	}
}

// lastChange returns the newest change to any attribute.
func (a *attributes) lastChange() moment {
	var last moment
	for _, n := range a.numbers {
		last = last.orLater(moment{n.stamp, n.at})
	}
	for _, x := range a.xattrs {
		last = last.orLater(moment{x.stamp, x.at})
	}
	return last
}

// moment is a change's place in the order, and the time its author's clock showed.
type moment struct {
	stamp Stamp
	at    Time
}

func (m moment) orLater(other moment) moment {
	if other.stamp.Compare(m.stamp) > 0 {
		return other
	}
	return m
}
