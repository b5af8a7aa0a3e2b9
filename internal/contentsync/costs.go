package contentsync

import (
	"cmp"
	"context"
	"errors"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store"
)

// account numbers something that chunks are charged to, from 0. Each chunk is charged
// once, to the first account that has it, so an account's sum is the room that its content
// takes beyond that of the accounts before it.
type account int32

// free is the account of content whose cost is not asked for.
const free account = -1

// charger charges the chunks of ref that are not yet charged, and reports whether the
// free account has all of them.
type charger func(to account, ref chunk.Ref) (covered bool, err error)

// storedBytes returns the room that the chunks which list charges to each account take
// on this device. list returns how many accounts there are.
func (h *holdings) storedBytes(ctx context.Context, list func(charger) (accounts int, err error)) ([]int64, error) {
	payer, paying := map[key]account{}, free
	var bytes []int64
	err := h.library.Mark(ctx, func(id chunk.ID) {
		if _, charged := payer[keyOfID(id)]; !charged {
			payer[keyOfID(id)] = paying
		}
	}, func(mark func(chunk.Ref) error) error {
		accounts, err := list(func(to account, ref chunk.Ref) (bool, error) {
			paying = to
			err := cmp.Or(ctx.Err(), mark(ref))
			if errors.Is(err, store.ErrDamaged) { // what lies under a damaged list goes uncounted
				err = nil
			}
			return !ref.Stored() || payer[keyOf(ref)] == free, err
		})
		bytes, paying = make([]int64, accounts), free // Mark goes on to the open files
		return err
	})
	if err != nil {
		return nil, err
	}
	return bytes, h.store.EachChunk(func(id chunk.ID, size int64) error {
		if to, charged := payer[keyOfID(id)]; charged && to != free && int(to) < len(bytes) {
			bytes[to] += size
		}
		return ctx.Err()
	})
}
