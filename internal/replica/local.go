package replica

import (
	"errors"
	"os"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// Rules gives the ignore rules in some content.
type Rules interface {
	// Get does not wait for the network, and may return folder.RulesMissing.
	Get(chunk.Ref) (folder.Rules, error)
	// Fetch tries to get missing rules, after which Get has another answer.
	Fetch(chunk.Ref)
}

// ruled is get for work that may need ignore rules. Those that are missing are fetched
// without the lock, and the work is repeated.
func ruled[T any](r *Replica, work func() (T, error)) (T, error) {
	for fetched := map[chunk.Ref]bool{}; ; {
		result, err := get(r, work)
		missing, lacks := errors.AsType[folder.RulesMissing](err)
		if !lacks || fetched[missing.Content] {
			return result, err
		}
		fetched[missing.Content] = true
		r.options.Rules.Fetch(missing.Content)
	}
}

// MakeLocal makes what has a name local. Other devices see a delete.
func (r *Replica) MakeLocal(name folder.Name, by folder.Caller) (folder.Outcome, error) {
	return grow(r, func() (folder.Outcome, error) { return r.folder.MakeLocal(name, by) })
}

// Judge says whether what is or would be at a path is local, and why.
func (r *Replica) Judge(path string) (folder.Judgement, error) {
	return ruled(r, func() (folder.Judgement, error) { return r.folder.Judge(path) })
}

// RuleFiles returns the files of ignore rules that are in force.
func (r *Replica) RuleFiles() ([]folder.RuleFile, error) { return get(r, r.folder.RuleFiles) }

// Unlisted returns the desktops' trash cans, which no listing shows.
func (r *Replica) Unlisted() ([]folder.DirEntry, error) { return get(r, r.folder.Unlisted) }

// LocalChanged returns a channel that the next change of a local file closes.
func (r *Replica) LocalChanged() <-chan struct{} { return locked(r, r.localChanged.next) }

// LocalContents is Contents for the local files alone.
func (r *Replica) LocalContents(visit func(file folder.NodeID, content chunk.Ref) error) error {
	state, err := r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.LocalVersions(state, func(file folder.NodeID, _ folder.Stamp, content chunk.Ref) error { return visit(file, content) })
}

// RescueLocal is Rescue for content that must not be sent.
func (m Mending) RescueLocal(contents []chunk.Ref) error {
	return m.r.do(func() error {
		return m.r.folder.Recovery().Rescue(contents, uint32(os.Getuid()), uint32(os.Getgid()), true)
	})
}

// listRuleFilesOnce brings the index of a state that a release without ignore rules
// has written up to date. A full disk only puts that off.
func (r *Replica) listRuleFilesOnce() error {
	if done, err := r.records.Get(rulesListedKey); err != nil || done != nil || r.store.Room() != nil {
		return err
	}
	if err := r.folder.ListRuleFiles(); err != nil {
		return err
	}
	return r.put(rulesListedKey, []byte{1})
}
