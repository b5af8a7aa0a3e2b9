package replica

import (
	"github.com/movefs/movefs/internal/folder/engine"
)

// Check verifies the tree and its index as of one moment, while the replica
// goes on working. It returns a sentence for each problem.
func (r *Replica) Check(progress func(done int)) (problems []string, err error) {
	state, err := r.snapshot()
	if err != nil {
		return nil, err
	}
	defer state.Close()
	frozen, err := engine.Open(engine.ReadOnly{Reader: state}, r.folderConfig())
	if err != nil {
		return nil, err
	}
	return frozen.Check(progress)
}

// Reindex builds the index anew from the records.
func (r *Replica) Reindex() error {
	if err := r.store.Room(); err != nil {
		return err
	}
	return r.do(func() error {
		if err := r.put(reindexKey, []byte{1}); err != nil {
			return err
		}
		return r.resumeReindex()
	})
}

func (r *Replica) resumeReindex() error {
	if marker, err := r.records.Get(reindexKey); err != nil || marker == nil {
		return err
	}
	if err := r.folder.Reindex(); err != nil {
		r.closed = true // half an index must not be served; the next start finishes it
		return err
	}
	return r.put(reindexKey, nil)
}
