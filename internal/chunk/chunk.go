// Package chunk names content by its hash.
package chunk

import (
	"encoding/hex"

	"github.com/zeebo/blake3"
)

const (
	// MaxBytes is the size of the largest chunk.
	MaxBytes = 256 << 10
	// MaxFileBytes is the size of the largest file, 16 TiB.
	MaxFileBytes = 1 << 44
	// MaxHeight is the most levels of chunk lists above a file's bytes.
	MaxHeight = 16
)

// ID is the BLAKE3 hash of a chunk's bytes.
type ID [32]byte

// Sum returns the ID of data.
func Sum(data []byte) ID { return blake3.Sum256(data) }

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// Ref names a file's bytes. Equal bytes have equal Refs, however they were
// written. The zero Ref is the empty file.
type Ref struct {
	// ID is the chunk at the top. The zero ID stands for Size zeros, which are
	// stored nowhere.
	ID   ID
	Size int64
	// Height is 0 if that chunk is the bytes themselves, and otherwise one more
	// than the height of the Refs it lists.
	Height uint8
}

// Stored reports whether the content needs any chunk.
func (r Ref) Stored() bool { return r.ID != ID{} }

// NeedsBase is the error about a chunk that is described by its difference from
// another, when that one, or one that it needs in turn, is missing or damaged.
type NeedsBase struct{ ID ID }

func (e NeedsBase) Error() string { return "it is a delta that needs chunk " + e.ID.String() }
