package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/pack"
)

// Records and lists of chunks name a chunk in a first field of 32 bytes, and give
// its size in the next. A list starts with its format and the tag of its height.
// These are only hints: a false match costs a little time, and every chunk that
// is found is hashed.
const (
	idField      = "\x0a\x20"
	sizeField    = "\x10"
	listStart    = "\x08\x01\x10"
	maxListBytes = 16 << 10
)

// lostChunks are those that something seems to name, and the index lacks.
type lostChunks struct {
	indexed, ids idSet
	sizes        []int // ascending
}

func (l *lostChunks) addNamedBy(data []byte) {
	for {
		_, after, found := bytes.Cut(data, []byte(idField))
		if !found || len(after) < len(chunk.ID{}) {
			return
		}
		id := chunk.ID(after)
		encoded, sized := bytes.CutPrefix(after[len(id):], []byte(sizeField))
		if data = after; !sized || l.indexed.has(id) {
			continue
		}
		l.ids.add(id)
		size, _ := binary.Uvarint(encoded)
		if at, known := slices.BinarySearch(l.sizes, int(size)); !known && size > 0 && size <= chunk.MaxBytes {
			l.sizes = slices.Insert(l.sizes, at, int(size))
		}
	}
}

func (l *lostChunks) Has(id chunk.ID) bool { return l.ids.has(id) }

// Sizes allows a list any size, since it is named with that of its content.
func (l *lostChunks) Sizes(start []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		tried := 0
		for isList := bytes.HasPrefix(start, []byte(listStart)); isList && tried < maxListBytes; {
			if tried++; !yield(tried) {
				return
			}
		}
		for _, size := range l.sizes {
			if size > tried && !yield(size) {
				return
			}
		}
	}
}

// listLostChunks also returns where the chunks that are not lost lie.
func (s *Store) listLostChunks() (*lostChunks, map[pack.Number][]pack.Extent, error) {
	lost, known := &lostChunks{indexed: idSet{}, ids: idSet{}}, map[pack.Number][]pack.Extent{}
	var lists [][]byte
	err := s.index.each(func(id chunk.ID, at location) error {
		if known[at.Pack] == nil && s.packs.Allocated(at.Pack) == 0 {
			return nil // an outdated entry, from before a repack
		}
		known[at.Pack] = append(known[at.Pack], at.Extent)
		if at.hasSpare() {
			known[at.spare.Pack] = append(known[at.spare.Pack], at.spare)
		}
		if lost.indexed.add(id); at.Length <= maxListBytes {
			if data, _, err := s.read(id, at); err == nil && bytes.HasPrefix(data, []byte(listStart)) {
				lists = append(lists, data)
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	for _, list := range lists {
		lost.addNamedBy(list)
	}
	err = s.ledger.pin().scan("", "", func(_ string, value []byte) bool {
		lost.addNamedBy(value)
		return true
	})
	if err != nil {
		return nil, nil, err
	}
	// A list that is lost too comes after the chunks that it names.
	return lost, known, s.packs.Gaps(known, func(_ pack.Extent, gap []byte) error {
		lost.addNamedBy(gap)
		return nil
	})
}

// reindexPacks finds again the chunks whose entries in the index were lost.
func (s *Store) reindexPacks() error {
	// A list that is a delta names its chunks only once it is found, and a guess made
	// before then could take several of those for one.
	if s.format.includes(deltaFormat) {
		if err := s.searchPacks(pack.Search{Codec: s.codec}); err != nil {
			return err
		}
	}
	return s.searchPacks(pack.Search{Codec: s.codec, Guess: true})
}

func (s *Store) searchPacks(search pack.Search) error {
	lost, known, err := s.listLostChunks()
	if err != nil {
		return err
	}
	search.Sought = lost
	var deltas []location
	err = s.packs.Gaps(known, func(gap pack.Extent, data []byte) error {
		search.In(data, func(id chunk.ID, offset int, packed []byte) {
			at := locate(pack.Extent{Pack: gap.Pack, Offset: gap.Offset + uint32(offset), Length: uint32(len(packed))}, packed)
			if at.isDelta() {
				deltas = append(deltas, at)
			} else if !s.readable(id) { // an entry that survived may be an outdated one
				s.index.place(id, at)
			}
		})
		return nil
	})
	slices.SortStableFunc(deltas, func(a, b location) int { return cmp.Compare(a.serial, b.serial) })
	for _, at := range deltas {
		s.reindexDelta(at)
	}
	return err
}

// reindexDelta places a delta that was found, if its base can tell what it makes.
func (s *Store) reindexDelta(at location) {
	packed, err := s.packs.Read(at.Extent, nil)
	if err != nil {
		return
	}
	u, err := s.deltas.unpack(packed)
	if id := chunk.Sum(u.data); err == nil && u.fits && !s.readable(id) {
		s.index.place(id, at)
		s.deltas.recent.add(id, u.data, u.base)
	}
}

func (s *Store) readable(id chunk.ID) bool {
	at, err := s.index.find(id)
	if err == nil && at.exists() {
		_, _, err = s.read(id, at)
	}
	return err == nil && at.exists()
}
