package replica

import (
	"context"
	"errors"
	"os"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/store"
)

// Damage says what a replica must do about its store when it opens.
type Damage int

const (
	// Sound is a store that has lost no record.
	Sound Damage = iota
	// Unrepaired is a damaged store that is only read. A catch-up that a crash
	// interrupted is given up, since parts of it may be gone.
	Unrepaired
	// Salvaged is a store that has lost records. Open does what Mending.Recover does.
	Salvaged
)

// mending is what a replica knows of its own losses. Its lock guards it.
type mending struct {
	// unmended is set from a recovery until the next catch-up has been merged.
	unmended   bool
	recoveries int
	lost       []engine.Casualty // in the recoveries of this run
	changed    int               // records, by the last catch-up that mended
	mends      int               // counts recoveries and such catch-ups

	summed  folder.Digest // the last digest, which holds while the vector does
	summing chan struct{} // capacity 1: held while a digest is made
}

// Mending is the calls that notice lost records and bring them back. Package mend
// says how.
type Mending struct{ r *Replica }

// Mending returns those calls.
func (r *Replica) Mending() Mending { return Mending{r} }

func (m Mending) resume() error {
	r := m.r
	r.mending.summing = make(chan struct{}, 1)
	switch r.options.Damage {
	case Salvaged:
		return m.recover()
	case Unrepaired:
		if err := r.dropKeys(stagedKey); err != nil {
			return err
		}
	}
	marker, err := r.records.Get(unmendedKey)
	r.mending.unmended = marker != nil
	return err
}

// Recover makes a valid folder of what a salvage has left. The vector falls to almost
// nothing, so no connection may be open. The replica is Pending until a catch-up has come.
func (m Mending) Recover() error {
	return m.r.do(func() error {
		shown, err := m.r.folder.Recovery().Names()
		if err != nil {
			return err
		}
		if err := m.recover(); err != nil {
			m.r.closed = true // half an index must not be served; the next start finishes it
			return err
		}
		if m.r.watcher != nil {
			m.r.watcher(shown)
		}
		return nil
	})
}

func (m Mending) recover() error {
	r := m.r
	r.records.Rollback()
	r.records.Set(unmendedKey, []byte{1})
	for _, key := range []string{stagedKey, stagedMendsKey, reindexKey} {
		r.records.Delete(key)
	}
	if err := errors.Join(engine.Forget(r.records), r.records.Commit(), r.dropKeys(stagedTable)); err != nil {
		return err
	}
	reopened, err := engine.Open(r.records, r.folderConfig())
	if err != nil {
		return err
	}
	reopened.ReportEffects(r.watched)
	*r.folder = *reopened // callers take the pointer before the lock
	r.staging.unfinished, r.early = false, earlyBatches{}
	r.mending.unmended = true
	r.mending.recoveries++
	r.mending.forgetDigest()
	lost, err := r.folder.Recovery().Rebuild()
	for _, c := range lost {
		r.options.Logger.Warn("a file was damaged", "path", c.Path, "harm", string(c.Harm))
	}
	r.mending.lost = append(r.mending.lost, lost...)
	return err
}

// Pending reports whether records may be missing that only a member can give back.
// Until then this replica acknowledges and reclaims nothing.
func (m Mending) Pending() bool { return locked(m.r, func() bool { return m.r.mending.unmended }) }

// StandAlone ends Pending without a member. It is safe at any time, but a member
// that comes later is then sent every record again.
func (m Mending) StandAlone() error {
	return m.r.do(func() error {
		if err := m.r.staging.finish(); err != nil || !m.r.mending.unmended {
			return err
		}
		if err := m.r.folder.Recovery().StandAlone(); err != nil {
			return err
		}
		return m.commitMended()
	})
}

// commitMended ends Pending, in one commit with whatever is staged.
func (m Mending) commitMended() error {
	r := m.r
	if r.mending.unmended {
		r.records.Delete(unmendedKey)
	}
	if err := r.records.Commit(); err != nil {
		return err
	}
	r.mending.unmended = false
	return nil
}

// TakeLost returns the files that were found damaged since the last call: how many
// of them a member has given back, and the others.
func (m Mending) TakeLost() (restored int, remaining []engine.Casualty, err error) {
	err = m.r.do(func() (err error) {
		if remaining, err = m.r.folder.Recovery().Remaining(m.r.mending.lost); err == nil {
			restored, m.r.mending.lost = len(m.r.mending.lost)-len(remaining), nil
		}
		return err
	})
	return restored, remaining, err
}

// Rescue puts content that no record names in _conflicts.
func (m Mending) Rescue(contents []chunk.Ref) error {
	return m.r.do(func() error {
		return m.r.folder.Recovery().Rescue(contents, uint32(os.Getuid()), uint32(os.Getgid()), false)
	})
}

// ForgetSettings deletes the settings whose keys start with prefix.
func (m Mending) ForgetSettings(prefix string) error {
	return m.r.do(func() error { return m.r.dropKeys(settingTable + prefix) })
}

// ReceiveAll is ReceiveChanges for a catch-up that was made for an empty vector. It
// joins every record and drops none, and returns how many changed here.
func (m Mending) ReceiveAll(next func() ([]byte, error)) (changed int, err error) {
	if err := newIncoming(m.r, true).takeIn(next); err != nil {
		return 0, err
	}
	return locked(m.r, func() int { return m.r.mending.changed }), nil
}

func (m *mending) forgetDigest() {
	m.summed = folder.Digest{}
	m.mends++
}

// Digest sums up the records, without the replica's lock. Unless fresh is set, it
// reads them only if they have changed since it last did. The result is zero while
// they are known to be incomplete.
func (m Mending) Digest(ctx context.Context, fresh bool) (digest folder.Digest, err error) {
	r := m.r
	select {
	case r.mending.summing <- struct{}{}:
		defer func() { <-r.mending.summing }()
	case <-ctx.Done():
		return digest, ctx.Err()
	}
	var mends int
	state, err := get(r, func() (*store.Snapshot, error) {
		switch mends = r.mending.mends; {
		case r.staging.unfinished || r.mending.unmended:
		case fresh || r.mending.summed.Vector != r.folder.Vector().Digest():
			return r.store.Snapshot(), nil
		default:
			digest = r.mending.summed
		}
		return nil, nil
	})
	if state == nil {
		return digest, err
	}
	defer state.Close()
	if digest, err = engine.Digest(cancellable{state, ctx}); err != nil {
		return folder.Digest{}, err
	}
	return digest, r.do(func() error {
		if mends == r.mending.mends {
			r.mending.summed = digest
		}
		return nil
	})
}

// cancellable is a state whose scans fail once a context has ended.
type cancellable struct {
	folder.Reader
	ctx context.Context
}

func (c cancellable) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	err := c.Reader.Scan(prefix, from, func(key string, value []byte) bool { return c.ctx.Err() == nil && visit(key, value) })
	return errors.Join(err, c.ctx.Err())
}
