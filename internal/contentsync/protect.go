package contentsync

import (
	"context"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// protectCurrent keeps damage to an old version from reaching a current one that is stored as
// a delta from it. With another full replica to heal from, that takes no whole copies.
func (h *holdings) protectCurrent(ctx context.Context) error {
	if h.met() == nil {
		return nil
	}
	return h.store.KeepSpares(ctx, func(keep func(chunk.ID)) error {
		if len(h.fullReplicas()) > 0 {
			return nil
		}
		return h.library.Mark(ctx, keep, h.currentContents)
	})
}

// currentContents visits the content of the versions that nothing has replaced.
func (h *holdings) currentContents(visit func(chunk.Ref) error) error {
	state := h.store.Snapshot()
	defer state.Close()
	return engine.CurrentVersions(state, func(_ folder.NodeID, _ folder.Stamp, content chunk.Ref) error { return visit(content) })
}
