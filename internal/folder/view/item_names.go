package view

import (
	"strings"
	"unicode/utf8"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// A name in _conflicts is STEM.from-DEVICE.TAG.EXT. It uses the name that the
// device had at the time, so that it is the same on every device.

const (
	maxDeviceLabel    = 64
	maxExtensionBytes = 64
)

// Name returns an item's name in _conflicts.
func (v *Items) Name(it Item) string { return WithInfix(it.Name, v.Label(it)+"."+index.Tag(it.ID)) }

// Label returns ".from-" and the device whose change lost, in letters that need no shell quoting.
func (v *Items) Label(it Item) string {
	device := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '.' {
			return r
		}
		return '-'
	}, v.tx.Author(v.tx.Credited(it.ID, it.Cause.Lost).Origin).Name)
	return ".from-" + device[:min(len(device), maxDeviceLabel)]
}

// Named returns the item with the given name in _conflicts. What was put there is found by
// the name that it was given, too, since the program that gave it goes on using that.
func (v *Items) Named(name string) (found Item, err error) {
	err = folder.ErrNotFound
	for _, tag := range infixCandidates(name) {
		if len(tag) != index.TagLength {
			continue
		}
		v.each(record.ConflictTable+tag, "", func(_ string, it Item) bool {
			if v.Name(it) == name {
				found, err = it, nil
			}
			return err != nil
		})
	}
	if err != nil {
		v.each(record.ConflictTable, "", func(_ string, it Item) bool {
			if it.Name == name && it.Placed() {
				found, err = it, nil
			}
			return err != nil
		})
	}
	return found, err
}

// WithInfix puts infix before name's extension, and shortens the stem to fit.
func WithInfix(name, infix string) string {
	stem, extension := name, ""
	if i := strings.LastIndexByte(name, '.'); i > 0 && len(name)-i <= maxExtensionBytes {
		stem, extension = name[:i], name[i:]
	}
	if room := folder.MaxNameBytes - len(infix) - len(extension); len(stem) > room {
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
