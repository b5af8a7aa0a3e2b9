package wire

import (
	"bytes"
	"maps"
	"slices"
)

// Unknown holds the fields of a message that this build does not know, still
// encoded, so that it can store them and pass them on. The zero value has none.
type Unknown string

// Keeper gathers unknown fields while a message is decoded.
type Keeper []byte

// Keep adds the field that d has just yielded.
func (k *Keeper) Keep(d *Decoder) { *k = append(*k, d.last...) }

// Unknown returns what was gathered, in order of tag.
func (k Keeper) Unknown() Unknown {
	if len(k) == 0 {
		return ""
	}
	return inOrder(Unknown(k).byTag())
}

// Unknown appends fields that were kept.
func (m Message) Unknown(u Unknown) Message { return append(m, u...) }

// Join merges two copies of a message's unknown fields. For each tag it takes the
// copy whose bytes sort last, so the result is the same in any order, and a copy
// that has passed through a build which drops unknown fields takes nothing away.
func (u Unknown) Join(other Unknown) Unknown {
	if u == other || u == "" || other == "" {
		return max(u, other)
	}
	fields := u.byTag()
	for tag, theirs := range other.byTag() {
		if bytes.Compare(theirs, fields[tag]) > 0 {
			fields[tag] = theirs
		}
	}
	return inOrder(fields)
}

func (u Unknown) byTag() map[Tag]Message {
	fields := map[Tag]Message{}
	var d Decoder
	for field := range d.Fields([]byte(u)) {
		fields[field.Tag] = append(fields[field.Tag], d.last...)
	}
	return fields
}

func inOrder(fields map[Tag]Message) Unknown {
	var all Message
	for _, tag := range slices.Sorted(maps.Keys(fields)) {
		all = append(all, fields[tag]...)
	}
	return Unknown(all)
}
