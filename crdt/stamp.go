package crdt

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// Origin names one source of stamps. No two clocks may share one, and a
// replica that may have lost its clock's state needs a new one. Zero is
// reserved for the fixed nodes.
type Origin uint64

// Stamp orders moves: by Time, then by Origin.
type Stamp struct {
	Time   uint64
	Origin Origin
}

const stampBase = 36

// Compare returns -1, 0 or +1 as s is earlier than, equal to or later than other.
func (s Stamp) Compare(other Stamp) int {
	switch {
	case s == other:
		return 0
	case s.after(other):
		return 1
	}
	return -1
}

func (s Stamp) after(other Stamp) bool {
	return s.Time > other.Time || s.Time == other.Time && s.Origin > other.Origin
}

// IsZero reports whether s is the zero Stamp, which no clock returns.
func (s Stamp) IsZero() bool { return s == Stamp{} }

// String returns "time-origin", both in base 36.
func (s Stamp) String() string {
	return strconv.FormatUint(s.Time, stampBase) + "-" + strconv.FormatUint(uint64(s.Origin), stampBase)
}

// ParseStamp is the inverse of [Stamp.String].
func ParseStamp(text string) (Stamp, error) {
	timeText, originText, _ := strings.Cut(text, "-")
	time, timeErr := strconv.ParseUint(timeText, stampBase, 64)
	origin, originErr := strconv.ParseUint(originText, stampBase, 64)
	if cmp.Or(timeErr, originErr) != nil {
		return Stamp{}, fmt.Errorf("%q is not a stamp: want two base-36 numbers joined by a dash, such as 2n9c-1f", text)
	}
	return Stamp{Time: time, Origin: Origin(origin)}, nil
}

// NodeID names a node. By convention it is the stamp of the node's insert.
type NodeID Stamp

// The fixed nodes exist in every tree, have no parent and cannot be moved.
// Every other node is below exactly one of them. Do not assign to them.
var (
	Root     = NodeID{Time: 1} // holds the live tree
	Trash    = NodeID{Time: 2} // holds deleted nodes
	Conflict = NodeID{Time: 3} // holds nodes that have no move left in force
)

const fixedNodes = 3

// Compare orders ids as their stamps.
func (id NodeID) Compare(other NodeID) int { return Stamp(id).Compare(Stamp(other)) }

// IsZero reports whether id is the zero NodeID, which names no node.
func (id NodeID) IsZero() bool { return id == NodeID{} }

// String formats id as [Stamp.String] does.
func (id NodeID) String() string { return Stamp(id).String() }

func (id NodeID) isFixed() bool { return id.Origin == 0 && id.Time >= 1 && id.Time <= fixedNodes }
