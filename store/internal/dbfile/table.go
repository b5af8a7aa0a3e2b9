package dbfile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4/fb"
	"github.com/dgraph-io/badger/v4/y"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/store/internal/disk"
)

// Table is a mapped table file whose index was sound when it was opened. It is
// safe for concurrent use, except for Close.
type Table struct {
	path       string
	data       []byte
	index      *fb.TableIndex
	indexStart int
	// The seals are of bytes that have passed Badger's checksums, so that checking
	// them again needs no decoding. A block's is 0 until then.
	indexSeal  seal
	blockSeals []atomic.Uint64
	mender     *Mender // or nil
}

// OpenTable maps a table and checks its index. It gives a [disk.Damage] if that
// fails or the file is missing.
func OpenTable(path string) (*Table, error) {
	t := &Table{path: path}
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, t.damage("is missing")
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, t.damage("is empty")
	}
	if t.data, err = unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED); err != nil {
		return nil, &os.PathError{Op: "map", Path: path, Err: err}
	}
	if err := t.guarded(t.loadIndex); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// Entrust lets m mend what the checks find, and takes over what was checked of the
// same file under earlier, which may be closed or nil. It must precede all use.
func (t *Table) Entrust(m *Mender, earlier *Table) {
	if t.mender = m; earlier != nil && earlier.indexSeal == t.indexSeal {
		t.blockSeals = earlier.blockSeals
	}
}

// Path returns the file's path.
func (t *Table) Path() string { return t.path }

// Close unmaps the table.
func (t *Table) Close() error { return unix.Munmap(t.data) }

// Shed hands the table's resident pages back to the page cache.
func (t *Table) Shed() { _ = unix.Madvise(t.data, unix.MADV_DONTNEED) } // costs only memory if it fails

func (t *Table) damage(problem string) disk.Damage {
	return disk.Damage{File: t.path, Problem: problem}
}

// guarded runs what reads the mapping. That faults on a sector that cannot be
// read or a file that was cut, and panics on an index that has gone bad since.
func (t *Table) guarded(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = t.damage("cannot be read")
		}
	}()
	return read()
}

// cutIndex splits a table into its blocks and its index, by its footer.
func cutIndex(data []byte) (blocks, index []byte, sound bool) {
	rest, sum, _ := cutSized(data, 1)
	blocks, index, ok := cutSized(rest, 1)
	return blocks, index, ok && matches(index, sum)
}

const badIndex = "has a bad index"

func (t *Table) loadIndex() error {
	blocks, index, sound := cutIndex(t.data)
	if !sound {
		return t.damage(badIndex)
	}
	t.index, t.indexStart = fb.GetRootAsTableIndex(index, 0), len(blocks)
	t.indexSeal, t.blockSeals = sealOf(t.data[t.indexStart:]), make([]atomic.Uint64, t.index.OffsetsLength())
	return nil
}

// CheckIndex checks the index and the Bloom filter again.
func (t *Table) CheckIndex() error {
	return t.guarded(func() error {
		if index := t.data[t.indexStart:]; !t.indexSeal.holds(index) && !t.mender.mend(t.path, t.indexStart, index, t.indexSeal) {
			return t.damage(badIndex)
		}
		return nil
	})
}

// Probe reads as much of the index as Badger does to describe the table.
func (t *Table) Probe() error {
	err := t.guarded(func() error {
		t.index.StaleDataSize()
		return nil
	})
	if err != nil {
		return t.CheckIndex()
	}
	return nil
}

// Check checks the whole table, and leaves none of it resident.
func (t *Table) Check() error {
	defer t.Shed()
	if err := t.CheckIndex(); err != nil {
		return err
	}
	return t.CheckRange(nil, nil)
}

// CheckKey checks the blocks that Badger reads to look a key up.
func (t *Table) CheckKey(key []byte) error {
	return t.guarded(func() error {
		if !t.mayHold(key) {
			return nil
		}
		return t.checkRange(key, key)
	})
}

// CheckRange checks the blocks that can hold keys between from and to, both
// included. A nil bound is no bound.
func (t *Table) CheckRange(from, to []byte) error {
	return t.guarded(func() error { return t.checkRange(from, to) })
}

func (t *Table) checkRange(from, to []byte) error {
	for i := startBlock(t, from); i < t.blocks() && (to == nil || bytes.Compare(t.firstKey(i), to) <= 0); i++ {
		if !t.blockIsSound(i) {
			return t.badBlock(i)
		}
	}
	return nil
}

// blockBuffer has room for all but a block of one large entry.
type blockBuffer [5 << 10]byte

var blockBuffers = sync.Pool{New: func() any { return new(blockBuffer) }}

func (t *Table) blockIsSound(i int) bool {
	packed, known := t.packed(i), seal(t.blockSeals[i].Load())
	if known.holds(packed) {
		return true
	}
	buffer := blockBuffers.Get().(*blockBuffer)
	defer blockBuffers.Put(buffer)
	if _, sound := unpackBlock(buffer[:], packed); sound {
		t.blockSeals[i].Store(uint64(sealOf(packed)))
		return true
	}
	place := t.place(i)
	return t.mender.mend(t.path, int(place.Offset()), packed, known)
}

func (t *Table) badBlock(i int) disk.Damage {
	place := t.place(i)
	return t.damage(fmt.Sprintf("has a bad block at byte %d", place.Offset()))
}

func (t *Table) place(i int) (place fb.BlockOffset) {
	t.index.Offsets(&place, i)
	return place
}

func (t *Table) packed(i int) []byte {
	place := t.place(i)
	return t.data[place.Offset():][:place.Len()]
}

func (t *Table) blocks() int { return len(t.blockSeals) }

func (t *Table) firstKey(i int) []byte {
	place := t.place(i)
	return y.ParseKey(place.KeyBytes())
}

func (t *Table) mayHold(key []byte) bool {
	filter := y.Filter(t.index.BloomFilterBytes())
	return len(filter) == 0 || filter.MayContain(y.Hash(key))
}

// blockList is a sequence of blocks in key order.
type blockList interface {
	blocks() int
	firstKey(i int) []byte
}

// startBlock returns the first block that can hold a version of key, or a later key.
func startBlock(list blockList, key []byte) int {
	return max(sort.Search(list.blocks(), func(i int) bool { return bytes.Compare(list.firstKey(i), key) >= 0 })-1, 0)
}
