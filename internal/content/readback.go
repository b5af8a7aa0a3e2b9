package content

import (
	"context"
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store"
)

// ReadBack checks content by reading it from the store, past the Library's
// caches. It reads each chunk once, however often that is named, so its answers
// age: use it for one pass.
type ReadBack struct {
	library *Library
	sound   map[chunk.Ref]struct{}
}

// maxSound bounds the memory of a ReadBack. Beyond it, shared chunks may be read again.
const maxSound = 1 << 18

// ReadBack returns a new ReadBack.
func (l *Library) ReadBack() *ReadBack {
	return &ReadBack{library: l, sound: map[chunk.Ref]struct{}{}}
}

// Check returns nil if every chunk of ref is stored here and matches its name.
// It fetches a damaged chunk again, and does not fetch a missing one.
func (r *ReadBack) Check(ctx context.Context, ref chunk.Ref) error {
	return r.check(ctx, rootNode(ref))
}

func (r *ReadBack) check(ctx context.Context, n node) error {
	if _, sound := r.sound[n.Ref]; sound || !n.Stored() {
		return nil
	}
	data, err := r.read(ctx, n.ID)
	if err != nil {
		return err
	}
	if n.isList() {
		if err := r.checkList(ctx, n, data); err != nil {
			return err
		}
	}
	if n.isList() || len(r.sound) < maxSound { // lists always, so that a tree which repeats them stays short
		r.sound[n.Ref] = struct{}{}
	}
	return nil
}

func (r *ReadBack) read(ctx context.Context, id chunk.ID) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	data, err := r.library.load(id, local)
	if !errors.Is(err, store.ErrDamaged) {
		return data, err
	}
	if failure := r.library.fetch(ctx, []chunk.ID{id}, true); failure != nil {
		return nil, fmt.Errorf("%w: %w", failure, err)
	}
	return r.library.load(id, local)
}

func (r *ReadBack) checkList(ctx context.Context, n node, data []byte) error {
	entries, err := decodeList(data)
	if err == nil {
		err = entries.check(n)
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		err = r.check(ctx, entries[i])
	}
	return err
}
