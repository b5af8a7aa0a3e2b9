package txn

import (
	"maps"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// maxUnsent bounds the outbox. More than fit in a live batch go by catch-up.
const maxUnsent = 8192

// outbox holds what the next live batch will carry.
type outbox struct {
	keys     []string
	overflow bool
	from     folder.Seq   // this origin's last change in the previous batch
	taken    folder.Stamp // versions up to this one were in earlier batches

	// A batch names only the origins that have advanced here since the last change
	// in the previous batch: whoever has that change has what came before it.
	advanced      map[crdt.Origin]bool // before the last local change
	advancedAfter map[crdt.Origin]bool // since then
}

// start has the first batch name all origins. Later calls do nothing.
func (o *outbox) start(have folder.Vector) {
	if o.advanced != nil {
		return
	}
	o.advanced, o.advancedAfter = map[crdt.Origin]bool{}, map[crdt.Origin]bool{}
	for origin := range have {
		o.advancedAfter[origin] = true
	}
}

func (o *outbox) add(keys []string) {
	if len(keys) == 0 {
		return
	}
	if o.overflow = o.overflow || len(o.keys)+len(keys) > maxUnsent; o.overflow {
		o.keys = nil
	} else {
		o.keys = append(o.keys, keys...)
	}
	maps.Copy(o.advanced, o.advancedAfter)
	clear(o.advancedAfter)
}

// Unsent is the local changes since the last TakeUnsent.
type Unsent struct {
	Keys         []string // a record for each change, in order; none if there were too many
	Needs, Gives folder.Vector
	After        folder.Stamp // this origin's versions up to here were taken before
}

// TakeUnsent empties the outbox.
func (tx *Tx) TakeUnsent() Unsent {
	o, me, have := &tx.outbox, tx.Config.Origin, tx.ledger.Vector
	u := Unsent{Keys: o.keys, Needs: folder.Vector{me: o.from}, Gives: folder.Vector{me: have[me]}, After: o.taken}
	for _, origins := range [...]map[crdt.Origin]bool{o.advanced, o.advancedAfter} {
		for origin := range origins {
			u.Needs[origin] = have[origin]
		}
	}
	clear(o.advanced)
	o.keys, o.overflow, o.from, o.taken = nil, false, have[me], tx.Clock.Latest(me)
	return u
}
