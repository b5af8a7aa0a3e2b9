package folder

import (
	"strings"
	"unicode/utf8"
)

// A name in _conflicts is STEM.from-DEVICE.TAG.EXT. The tag comes from the
// item's ID and leads to its key, so a lookup reads no other item.

const (
	tagLength         = 8
	tagDigits         = "0123456789abcdefghjkmnpqrstvwxyz"
	maxDeviceLabel    = 64
	maxExtensionBytes = 64
)

func conflictTag(id NodeID) string {
	var tag [tagLength]byte
	bits := mix(mix(uint64(id.Origin)) + id.Time)
	for i := range tag {
		tag[i], bits = tagDigits[bits%32], bits/32
	}
	return string(tag[:])
}

func conflictKey(id NodeID, table string) string {
	return conflictTable + conflictTag(id) + idString(id) + table
}

func (f *Folder) itemName(it item) string {
	return withInfix(it.name, ".from-"+deviceLabel(f.author(it.cause.lost.Origin).name)+"."+conflictTag(it.id))
}

// namedItem returns the item with the given name in _conflicts.
func (f *Folder) namedItem(name string) (found item, err error) {
	err = ErrNotFound
	for _, tag := range infixCandidates(name) {
		if len(tag) != tagLength {
			continue
		}
		f.eachItem(conflictTable+tag, "", func(_ string, it item) bool {
			if f.itemName(it) == name {
				found, err = it, nil
			}
			return err != nil
		})
	}
	return found, err
}

// deviceLabel keeps what needs no shell quoting of a device's name.
func deviceLabel(name string) string {
	label := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '.' {
			return r
		}
		return '-'
	}, name)
	return label[:min(len(label), maxDeviceLabel)]
}

// withInfix puts infix before name's extension, and shortens the stem to fit.
func withInfix(name, infix string) string {
	stem, extension := name, ""
	if i := strings.LastIndexByte(name, '.'); i > 0 && len(name)-i <= maxExtensionBytes {
		stem, extension = name[:i], name[i:]
	}
	if room := MaxNameBytes - len(infix) - len(extension); len(stem) > room {
		cut := room
		for cut > room-utf8.UTFMax && !utf8.RuneStart(stem[cut]) {
			cut--
		}
		stem = stem[:cut]
	}
	return stem + infix + extension
}

// infixCandidates returns the parts of name, between dots, in which an infix
// may end: the last, and the one before the extension.
func infixCandidates(name string) []string {
	parts := strings.Split(name, ".")
	return parts[max(0, len(parts)-2):]
}
