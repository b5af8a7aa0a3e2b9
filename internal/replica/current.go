package replica

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// CurrentContents is Contents without the history.
func (r *Replica) CurrentContents(visit func(content chunk.Ref) error) error {
	state, err := r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.CurrentVersions(state, func(_ folder.NodeID, _ folder.Stamp, content chunk.Ref) error { return visit(content) })
}
