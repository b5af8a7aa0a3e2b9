package engine

import (
	"fmt"
	"iter"
	"maps"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/record"
)

// Vector returns how far this replica has each origin's changes.
func (f *Folder) Vector() folder.Vector { return maps.Clone(f.tx.Vector()) }

// Now returns a stamp above all that this replica has seen.
func (f *Folder) Now() folder.Stamp { return f.tx.Clock.Next().Stamp }

// Cloned reports whether changes made with this device's key since Open have arrived from elsewhere.
func (f *Folder) Cloned() bool { return f.merger.Cloned() }

// TakeLive returns the next live batch.
func (f *Folder) TakeLive(maxBytes int) (folder.Live, error) {
	return read(f, func() (folder.Live, error) { return batch.TakeLive(f.tx, maxBytes), nil })
}

// Admits says why the batch that starts with this part cannot be merged now.
func (f *Folder) Admits(first batch.Part) error { return f.merger.Admits(first) }

// Merge applies a whole batch, and then repairs and indexes it, in one transaction.
func (f *Folder) Merge(parts ...batch.Part) error {
	return f.change(func() error {
		if len(parts) > 1 {
			f.passOverJoin()
		}
		return f.merger.Merge(func(yield func(batch.Part, error) bool) {
			for i := 0; i < len(parts) && yield(parts[i], nil); i++ {
			}
		})
	})
}

// MergeInPieces is Merge for a batch too large for memory. It commits as it goes.
// After a crash or an error the caller must repeat it with the same batch.
func (f *Folder) MergeInPieces(parts iter.Seq2[batch.Part, error]) error {
	return f.change(func() error {
		f.passOverJoin()
		return f.merger.MergeInPieces(parts)
	})
}

// passOverJoin precedes a large merge. If that is the first to bring files, logging it
// would cost as much as it does, and tell only of an empty folder.
func (f *Folder) passOverJoin() {
	if f.log.Untouched() {
		f.log.Restart()
	}
}

// Mend is MergeInPieces for a batch that was made for a replica with no vector,
// when either side may have lost records. It returns how many changed here. It
// gives folder.ErrGap, and changes nothing, if one side has yet to catch up with
// what the other has reclaimed.
func (f *Folder) Mend(parts iter.Seq2[batch.Part, error]) (int, error) {
	return changeFor(f, func() (int, error) { return f.merger.Mend(parts) })
}

// SetFact sets a fact on every replica.
func (f *Folder) SetFact(key string, value []byte) error {
	if key == "" || len(key) > record.MaxFactNameBytes || len(value) > record.MaxFactBytes || record.ReservedFact(key) {
		return fmt.Errorf("%w: fact %q is reserved or too large", folder.ErrInvalid, key)
	}
	return f.change(func() error { f.tx.SetFact(key, value); return nil })
}

// Facts returns the facts whose keys start with prefix, in order of key.
func (f *Folder) Facts(prefix string) ([]folder.Fact, error) {
	return read(f, func() (facts []folder.Fact, _ error) {
		f.tx.Scan(record.FactTable+prefix, "", func(key string, _ []byte) bool {
			t := f.tx.Fact(key[len(record.FactTable):])
			facts = append(facts, folder.Fact{Key: t.Name, Value: []byte(t.Value), Stamp: t.Stamp})
			return true
		})
		return facts, nil
	})
}

// AckDue reports whether Acknowledge has something to say.
func (f *Folder) AckDue() bool { return f.tx.AckDue() }

// Acknowledge tells the other members which deletes this device has seen, if there are new ones.
func (f *Folder) Acknowledge() error {
	return f.change(func() error { f.tx.Acknowledge(); return nil })
}

// Reclaim drops some of what is due, and returns the cursor to go on from, or the
// zero Cursor at the end.
func (f *Folder) Reclaim(what folder.Reclaiming, from folder.Cursor) (result folder.Reclaimed, next folder.Cursor, err error) {
	err = f.change(func() error {
		result, next = f.reclaimer.Reclaim(what, from)
		return nil
	})
	return result, next, err
}

// HeldBy returns members whose acknowledgement something due is waiting for.
func (f *Folder) HeldBy(what folder.Reclaiming) ([]folder.DeviceID, error) {
	return read(f, func() ([]folder.DeviceID, error) { return f.reclaimer.HeldBy(what), nil })
}
