package store

import (
	"bytes"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
)

// Records and lists of chunks name a chunk in a first field of 32 bytes, and a
// list starts with its format and the tag of its height. These are only hints:
// a false match costs a little memory, and every chunk found is hashed.
const (
	idField      = "\x0a\x20"
	listStart    = "\x08\x01\x10"
	maxListBytes = 16 << 10
)

// addNamed adds the chunks that data seems to name.
func (s idSet) addNamed(data []byte) {
	for {
		_, after, found := bytes.Cut(data, []byte(idField))
		if !found || len(after) < len(chunk.ID{}) {
			return
		}
		s.add(chunk.ID(after))
		data = after
	}
}

// reindexPacks finds again the chunks whose entries in the index were lost.
func (s *Store) reindexPacks() error {
	expected, known := idSet{}, map[pack.Number][]pack.Extent{}
	err := s.index.each(func(id chunk.ID, at location) error {
		known[at.Pack] = append(known[at.Pack], at.Extent)
		if at.Length <= maxListBytes {
			if data, _, err := s.read(id, at); err == nil && bytes.HasPrefix(data, []byte(listStart)) {
				expected.addNamed(data)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = s.ledger.pin().scan("", "", func(_ string, value []byte) bool {
		expected.addNamed(value)
		return true
	})
	if err != nil {
		return err
	}
	// A list that is lost too comes after the chunks that it names.
	err = s.packs.Gaps(known, func(_ pack.Extent, gap []byte) error {
		expected.addNamed(gap)
		return nil
	})
	if err != nil {
		return err
	}
	search := pack.Search{Codec: s.codec, Expected: expected.has}
	return s.packs.Gaps(known, func(gap pack.Extent, data []byte) error {
		search.In(data, func(id chunk.ID, offset int, packed []byte) {
			extent := pack.Extent{Pack: gap.Pack, Offset: gap.Offset + uint32(offset), Length: uint32(len(packed))}
			if !s.readable(id) { // an entry that survived may be an outdated one
				s.index.place(id, location{Extent: extent, checksum: disk.Checksum(packed)})
			}
		})
		return nil
	})
}

func (s *Store) readable(id chunk.ID) bool {
	at, err := s.index.find(id)
	if err == nil && at.exists() {
		_, _, err = s.read(id, at)
	}
	return err == nil && at.exists()
}
