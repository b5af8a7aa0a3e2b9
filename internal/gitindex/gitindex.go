// Package gitindex tells a real change to git's index file from a refresh of the
// stat data that git caches there. The format is in gitformat-index(5).
package gitindex

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"slices"
)

const (
	headerSize = 12 // "DIRC", the version and the number of entries
	statSize   = 40 // times, device, inode, mode, owner, group and size
	modeOffset = 24

	flagExtended   = 0x4000
	flagNameLength = 0x0fff

	// maxName bounds the work that a small file of version 4 can cause, since each of
	// its names may repeat the whole of the one before.
	maxName = 8192
)

// caches are the extensions that git can work out again from the entries and the disk.
var caches = []string{"TREE", "UNTR", "FSMN", "EOIE", "IEOT"}

// SameButStat reports whether two index files differ in nothing but cached data:
// they have the same version, names, modes, object IDs and flags, and the same
// extensions other than caches. It is false if either is malformed.
func SameButStat(a, b []byte) bool {
	// The file does not name its hash function, and with a zero checksum it could be
	// well formed under both. Then both readings must agree.
	same := false
	for _, newHash := range []func() hash.Hash{sha1.New, sha256.New} {
		x, okA := meaning(a, newHash())
		y, okB := meaning(b, newHash())
		if okA && okB {
			if !bytes.Equal(x, y) {
				return false
			}
			same = true
		}
	}
	return same
}

// meaning returns a digest of all that is not a cache in an index of a repository
// that uses the hash function h.
func meaning(file []byte, h hash.Hash) (digest []byte, ok bool) {
	body, ok := checked(file, h)
	if !ok {
		return nil, false
	}
	r := reader{
		rest:    body[headerSize:],
		version: binary.BigEndian.Uint32(body[4:]),
		idSize:  h.Size(),
		digest:  sha256.New(),
	}
	if r.version < 2 || r.version > 4 {
		return nil, false
	}
	r.digest.Write(body[:headerSize])
	for range binary.BigEndian.Uint32(body[8:]) {
		if !r.entry() {
			return nil, false
		}
	}
	for len(r.rest) > 0 {
		if !r.extension() {
			return nil, false
		}
	}
	return r.digest.Sum(nil), true
}

// checked returns an index without its checksum, if that is right. With
// index.skipHash git writes zeros in its place.
func checked(file []byte, h hash.Hash) (body []byte, ok bool) {
	end := len(file) - h.Size()
	if end < headerSize || !bytes.HasPrefix(file, []byte("DIRC")) {
		return nil, false
	}
	body, sum := file[:end], file[end:]
	if allZero(sum) {
		return body, true
	}
	h.Write(body)
	return body, bytes.Equal(h.Sum(nil), sum)
}

func allZero(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }

// reader consumes the parts of an index, and adds those that matter to a digest.
// Its methods report whether the part was well formed.
type reader struct {
	rest    []byte
	version uint32
	idSize  int
	name    []byte // of the last entry
	digest  hash.Hash
}

func (r *reader) entry() bool {
	fixed := statSize + r.idSize + 2
	if len(r.rest) < fixed {
		return false
	}
	flags := binary.BigEndian.Uint16(r.rest[fixed-2:])
	if flags&flagExtended != 0 {
		fixed += 2
		if r.version < 3 || len(r.rest) < fixed {
			return false
		}
	}
	r.digest.Write(r.rest[modeOffset : modeOffset+4])
	r.digest.Write(r.rest[statSize:fixed])
	r.rest = r.rest[fixed:]
	if !r.nextName() || min(len(r.name), flagNameLength) != int(flags&flagNameLength) {
		return false
	}
	r.digest.Write(r.name)
	r.digest.Write([]byte{0})
	if r.version == 4 {
		return true
	}
	padding := -(fixed + len(r.name) + 1) & 7
	if len(r.rest) < padding || !allZero(r.rest[:padding]) {
		return false
	}
	r.rest = r.rest[padding:]
	return true
}

// nextName reads a name and the zero that ends it. In version 4 it starts with the
// number of bytes to drop from the end of the last name, and adds to what is left.
func (r *reader) nextName() bool {
	drop := len(r.name)
	if r.version == 4 {
		var ok bool
		if drop, ok = r.number(len(r.name)); !ok {
			return false
		}
	}
	suffix, rest, ok := bytes.Cut(r.rest, []byte{0})
	if !ok || len(r.name)-drop+len(suffix) > maxName {
		return false
	}
	r.name, r.rest = append(r.name[:len(r.name)-drop], suffix...), rest
	return true
}

// number reads git's variable-length integer, which must not exceed limit.
func (r *reader) number(limit int) (n int, ok bool) {
	for i, b := range r.rest {
		if n = n<<7 | int(b&0x7f); n > limit {
			break
		}
		if b&0x80 == 0 {
			r.rest = r.rest[i+1:]
			return n, true
		}
		n++
	}
	return 0, false
}

func (r *reader) extension() bool {
	if len(r.rest) < 8 {
		return false
	}
	size := 8 + int64(binary.BigEndian.Uint32(r.rest[4:]))
	if size > int64(len(r.rest)) {
		return false
	}
	if !slices.Contains(caches, string(r.rest[:4])) {
		r.digest.Write(r.rest[:size])
	}
	r.rest = r.rest[size:]
	return true
}
