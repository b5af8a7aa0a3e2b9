package dbfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/dgraph-io/badger/v4/pb"
	"github.com/dgraph-io/badger/v4/y"
	"github.com/klauspost/compress/s2"
	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/store/internal/disk"
)

// The bits of an entry's meta byte, which Badger does not export.
const (
	metaDeleted  = 1 << 0
	metaPointer  = 1 << 1
	metaInTxn    = 1 << 6
	metaEndOfTxn = 1 << 7
)

const (
	// versionBytes is the size of the version that ends each stored key.
	versionBytes = 8
	// maxBlockBytes bounds a decoded block, which is 4 KiB or a single entry.
	maxBlockBytes = 8 << 20
)

// entry is one version of a key.
type entry struct {
	key     []byte
	version uint64
	meta    byte
	value   []byte // or where in the value log it is
}

func newEntry(versionedKey []byte, meta byte, value []byte) entry {
	return entry{y.ParseKey(versionedKey), y.ParseTs(versionedKey), meta, value}
}

// compareEntries orders by key, and then newest first.
func compareEntries(a, b entry) int {
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(b.version, a.version))
}

// cutSized splits off the part that ends data, which its 4-byte length follows.
func cutSized(data []byte, unit int) (rest, part []byte, ok bool) {
	end := len(data) - 4
	if end < 0 {
		return nil, nil, false
	}
	start := int64(end) - int64(unit)*int64(binary.BigEndian.Uint32(data[end:]))
	if start < 0 {
		return nil, nil, false
	}
	return data[:start], data[start:end], true
}

// matches reports whether data has the checksum that Badger encoded.
func matches(data, encoded []byte) bool {
	var sum pb.Checksum
	return len(data) > 0 && proto.Unmarshal(encoded, &sum) == nil &&
		sum.GetAlgo() == pb.Checksum_CRC32C && sum.GetSum() == uint64(disk.Checksum(data))
}

// unpackBlock decompresses a block into buffer if that is large enough, and
// returns it without its checksum, or false if it is damaged.
func unpackBlock(buffer, packed []byte) ([]byte, bool) {
	if size, err := s2.DecodedLen(packed); err != nil || size > maxBlockBytes {
		return nil, false
	}
	block, err := s2.Decode(buffer, packed)
	block, sum, ok := cutSized(block, 1)
	return block, err == nil && ok && matches(block, sum)
}

// decodeBlock returns the entries of a block, or nil if it is damaged.
func decodeBlock(packed []byte) []entry {
	block, sound := unpackBlock(nil, packed)
	block, offsets, ok := cutSized(block, 4)
	if !sound || !ok {
		return nil
	}
	entries := make([]entry, len(offsets)/4)
	var base []byte
	for i := range entries {
		start, end := int(binary.NativeEndian.Uint32(offsets[4*i:])), len(block)
		if i+1 < len(entries) {
			end = int(binary.NativeEndian.Uint32(offsets[4*i+4:]))
		}
		if start+4 > end || end > len(block) {
			return nil
		}
		// A key is stored as what it shares with the block's first, and the rest.
		shared, own := int(binary.NativeEndian.Uint16(block[start:])), int(binary.NativeEndian.Uint16(block[start+2:]))
		body := block[start+4 : end]
		if shared > len(base) || shared+own <= versionBytes || len(body) < own+3 {
			return nil
		}
		key := slices.Concat(base[:shared], body[:own])
		if i == 0 {
			base = key
		}
		var value y.ValueStruct
		value.Decode(body[own:])
		entries[i] = newEntry(key, value.Meta, value.Value)
	}
	return entries
}
