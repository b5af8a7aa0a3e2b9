// Package merge joins other replicas' records into this one's, repairs the tree
// that results, and reclaims the records that every member knows to be deleted.
package merge

import (
	"fmt"
	"iter"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/wants"
	"github.com/movefs/movefs/internal/wire"
)

// Parts yields the parts of one batch, in order.
type Parts = iter.Seq2[batch.Part, error]

// Merger merges batches into one replica.
type Merger struct {
	tx        *txn.Tx
	index     *index.Index
	wants     *wants.Tracker
	repairer  *Repairer
	reclaimer *Reclaimer
	cloned    bool
}

// NewMerger returns the merger of a replica.
func NewMerger(tx *txn.Tx, ix *index.Index, w *wants.Tracker, repairer *Repairer, reclaimer *Reclaimer) *Merger {
	return &Merger{tx: tx, index: ix, wants: w, repairer: repairer, reclaimer: reclaimer}
}

// Cloned reports whether changes have arrived that were made elsewhere with this
// device's key, since the folder was opened.
func (m *Merger) Cloned() bool { return m.cloned }

func (m *Merger) spotClone(change record.Moment) {
	config := &m.tx.Config
	if origin := change.Stamp.Origin; origin != config.Origin && change.At > m.tx.Clock.Opened && m.tx.Author(origin).Device == config.Device {
		m.cloned = true
	}
}

// Admits says why the batch that starts with this part cannot be merged now.
func (m *Merger) Admits(first batch.Part) error {
	have := m.tx.Vector()
	if me := m.tx.Config.Origin; first.Gives[me] > have[me] {
		return fmt.Errorf("%w: a peer claims changes of this device that it never made", wire.ErrMalformed)
	}
	if !have.Covers(first.Needs) {
		return folder.ErrGap
	}
	return nil
}

// Merge applies a whole batch, and only then repairs, since its later records may
// undo a cycle or a delete that its earlier ones bring.
func (m *Merger) Merge(parts Parts) error { return m.run(&arrival{Merger: m}, parts) }

// MergeInPieces is Merge for a batch that may be too large for memory. It commits
// as it goes, and adopts the sender's vector last.
func (m *Merger) MergeInPieces(parts Parts) error { return m.inPieces(&arrival{Merger: m}, parts) }

// Mend is MergeInPieces for a batch of all the sender's records, when either
// replica may have lost some. It believes neither vector: every record is joined,
// and none is dropped. It returns the number of records that changed here.
func (m *Merger) Mend(parts Parts) (int, error) {
	a := &arrival{Merger: m, mending: true}
	err := m.inPieces(a, parts)
	return a.changed, err
}

func (m *Merger) inPieces(a *arrival, parts Parts) error {
	a.interrupted = m.tx.Get(record.PiecesKey) != nil
	m.tx.AllowPieces()
	m.tx.Set(record.PiecesKey, record.Present())
	err := m.run(a, parts)
	m.tx.Remove(record.PiecesKey)
	return err
}

func (m *Merger) run(a *arrival, parts Parts) error {
	if err := a.joinParts(parts); err != nil {
		return err
	}
	if a.interrupted { // what the last attempt had queued for repair and the index is lost
		m.index.Clear()
	}
	a.reconcile()
	m.repairer.Run()
	m.tx.RaiseFloor(a.first.Floor)
	m.tx.Adopt(a.first.Gives)
	return nil
}

// arrival is the merge of one batch.
type arrival struct {
	*Merger
	first       batch.Part
	mending     bool
	interrupted bool // an earlier merge in pieces did not end
	changed     int

	// sent is set if the batch is whole: it has all the sender's records, because
	// this replica is behind the sender's floor. It holds their keys.
	sent map[string]bool
	// reached holds the files that were dead here and got an entry without their own record.
	reached []folder.NodeID
	// outmoved holds the files of entries that had no room for a delete that arrived,
	// because all the moves that they keep are later.
	outmoved []folder.NodeID
	// contested holds the files of which a version may also have a file of its own, and such files.
	contested []folder.NodeID
	// These hold what one side seems to have reclaimed, and the other has sent again.
	recalledFiles, recalledEntries []folder.NodeID
}

func (a *arrival) joinParts(parts Parts) error {
	ended := false
	for p, err := range parts {
		if err != nil {
			return err
		}
		if ended || p.First == a.first.First {
			return fmt.Errorf("%w: the parts of a batch are out of order", wire.ErrMalformed)
		}
		if ended = p.Last; p.First {
			if err := a.begin(p); err != nil {
				return err
			}
		}
		a.tx.Clock.Observe(p.Latest)
		for _, r := range p.Records {
			a.join(r)
			a.tx.Spill()
		}
	}
	if !ended {
		return fmt.Errorf("%w: a batch has no last part", wire.ErrMalformed)
	}
	return nil
}

func (a *arrival) begin(first batch.Part) error {
	a.first = first
	have := a.tx.Vector()
	switch {
	case a.mending && (!first.Gives.Covers(a.tx.Floor()) || !have.Covers(first.Floor)):
		return folder.ErrGap // one would bring back what the other has reclaimed; a catch-up must come first
	case !a.mending && len(first.Floor) > 0 && len(have) > 0:
		a.sent = map[string]bool{}
	}
	return a.Admits(first)
}
