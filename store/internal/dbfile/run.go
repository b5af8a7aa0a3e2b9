package dbfile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync/atomic"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/snappy"
)

// run is what can be read of one table or log: entries in order, in blocks.
type run struct {
	// table is set for a sound file. What is left of any other is in kept.
	table *Table
	kept  [][]entry
	last  []byte // the highest key
	// recent spares reads of neighbouring keys from decoding their block again.
	recent atomic.Pointer[decodedBlock]
}

type decodedBlock struct {
	number  int
	entries []entry
}

func keptRun(blocks [][]entry) *run {
	r := &run{kept: slices.DeleteFunc(blocks, func(block []entry) bool { return len(block) == 0 })}
	if len(r.kept) > 0 {
		r.last = lastKey(r.kept[len(r.kept)-1])
	}
	return r
}

func lastKey(block []entry) []byte { return block[len(block)-1].key }

func (r *run) blocks() int {
	if r.table != nil {
		return r.table.blocks()
	}
	return len(r.kept)
}

func (r *run) firstKey(i int) []byte {
	if r.table != nil {
		return r.table.firstKey(i)
	}
	return r.kept[i][0].key
}

func (r *run) block(i int) (entries []entry, err error) {
	if r.table == nil {
		return r.kept[i], nil
	}
	if recent := r.recent.Load(); recent != nil && recent.number == i {
		return recent.entries, nil
	}
	err = r.table.guarded(func() error {
		if entries = decodeBlock(r.table.packed(i)); len(entries) == 0 {
			return r.table.badBlock(i)
		}
		r.recent.Store(&decodedBlock{i, entries})
		return nil
	})
	return entries, err
}

// loss is damage to a table, with what its index says of the keys that went.
type loss struct {
	disk.Damage
	table *Table // nil without a sound index
}

// readTable returns all that can be read of a table, and what cannot.
func readTable(path string) (*run, []loss, error) {
	table, err := OpenTable(path)
	if damage, found := errors.AsType[disk.Damage](err); found {
		return readWithoutIndex(damage)
	} else if err != nil {
		return nil, nil, err
	}
	if r := (&run{table: table}); table.Check() == nil {
		if block, err := r.block(table.blocks() - 1); err == nil {
			r.last = lastKey(block)
			table.Shed()
			return r, nil, nil
		}
	}
	whole := &run{table: table}
	blocks := make([][]entry, table.blocks())
	var losses []loss
	for i := range blocks {
		if blocks[i], err = whole.block(i); err == nil {
			continue
		}
		if i == 0 || blocks[i-1] != nil {
			losses = append(losses, loss{table.badBlock(i), table})
			losses[len(losses)-1].From = bytes.Clone(table.firstKey(i))
		}
		if losses[len(losses)-1].To = nil; i+1 < len(blocks) {
			losses[len(losses)-1].To = bytes.Clone(table.firstKey(i + 1))
		}
	}
	if len(losses) == 0 { // the fault has passed
		return keptRun(blocks), nil, table.Close()
	}
	return keptRun(blocks), losses, nil
}

// readWithoutIndex finds a table's blocks by trying to decode one at each byte.
func readWithoutIndex(damage disk.Damage) (*run, []loss, error) {
	data, err := disk.ReadFile(disk.OS{}, damage.File)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, nil, err
	}
	var blocks [][]entry
	var losses []loss
	end := 0 // of the last block found
	for at := 0; at < len(data); at++ {
		length := snappy.Length(data[at:], maxBlockBytes)
		if length == 0 {
			continue
		}
		block := decodeBlock(data[at : at+length])
		if len(block) == 0 {
			continue
		}
		if at > end {
			losses = append(losses, loss{Damage: disk.Damage{
				File: damage.File, Problem: fmt.Sprintf("has a bad block at byte %d", end), From: damage.From, To: block[0].key,
			}})
		}
		blocks, damage.From, end = append(blocks, block), lastKey(block), at+length
		at = end - 1
	}
	// If the footer still says that the index starts here, no block came after.
	before, _, _ := cutIndex(data)
	damage.Harmless = end > 0 && len(before) == end
	return keptRun(blocks), append(losses, loss{Damage: damage}), nil
}

// cursor walks a run.
type cursor struct {
	run     *run
	next    int // the block after entries
	entries []entry
}

// skip moves to the first entry whose key is not below from. The cursor has no
// entries at the end of its run.
func (c *cursor) skip(from []byte) (err error) {
	for err == nil {
		passed, _ := slices.BinarySearchFunc(c.entries, from, func(e entry, key []byte) int { return bytes.Compare(e.key, key) })
		if c.entries = c.entries[passed:]; len(c.entries) > 0 || c.next == c.run.blocks() {
			break
		}
		c.entries, err = c.run.block(c.next)
		c.next++
	}
	return err
}
