package replica

import (
	"context"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// Timeline is the replica's log of what it has shown, by which it can go back.
type Timeline struct{ r *Replica }

// Timeline returns that log.
func (r *Replica) Timeline() Timeline { return Timeline{r} }

// Reach returns the moments that the log can show.
func (t Timeline) Reach() folder.Reach {
	reach := locked(t.r, t.r.folder.Timeline().Reach)
	reach.From = min(max(reach.From, t.expiry()), reach.To)
	return reach
}

// expiry is the moment before which things are no longer kept.
func (t Timeline) expiry() folder.Time { return now() - folder.Time(t.r.options.Keep) }

// Versions visits, as of one moment, the versions whose content is kept for going back
// and that their files no longer hold. Some are in a file's history as well. An
// on-demand replica keeps none, as no member would vouch for them.
func (t Timeline) Versions(visit func(folder.Shown) error) error {
	if t.r.options.OnDemand {
		return nil
	}
	state, err := t.r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.ShownVersions(state, visit)
}

// Release has the log keep the content of these versions no longer.
func (t Timeline) Release(versions []folder.Shown) error {
	return t.r.do(func() error { return t.r.folder.Timeline().Release(versions) })
}

// ForgetBefore has the log reach back no further than a moment, and returns how many
// of its records that has dropped.
func (t Timeline) ForgetBefore(ctx context.Context, moment folder.Time) (total int, err error) {
	for more := true; more && err == nil && ctx.Err() == nil; {
		err = t.r.do(func() (err error) {
			var dropped int
			dropped, more, err = t.r.folder.Timeline().ForgetBefore(moment)
			total += dropped
			return err
		})
	}
	return total, err
}

// expire drops what is older than the replica keeps.
func (t Timeline) expire(ctx context.Context) error {
	if err := t.r.do(t.r.folder.Timeline().FollowClock); err != nil {
		return err
	}
	_, err := t.ForgetBefore(ctx, t.expiry())
	return err
}

// At returns the folder as it was at a moment, or a folder.OutOfReach.
func (t Timeline) At(moment folder.Time) (*Past, error) {
	if err := t.Reach().Check(moment); err != nil {
		return nil, err
	}
	then, err := get(t.r, func() (*engine.Past, error) { return t.r.folder.Timeline().At(moment) })
	return &Past{t.r, then}, err
}

// Past is an engine.Past that is safe for concurrent use.
type Past struct {
	r    *Replica
	then *engine.Past
}

// Lookup describes the file that had a name in a directory.
func (p *Past) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Lookup(dir, name) })
}

// Resolve describes the file that was at a path.
func (p *Past) Resolve(path string) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Resolve(path) })
}

// Stat describes a file as it was.
func (p *Past) Stat(id folder.NodeID) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Stat(id) })
}

// List returns up to limit names that a directory had; fewer at its end.
func (p *Past) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return get(p.r, func() ([]folder.DirEntry, error) { return p.then.List(dir, after, limit) })
}

// Parent returns the directory that showed dir.
func (p *Past) Parent(dir folder.NodeID) (folder.NodeID, error) {
	return get(p.r, func() (folder.NodeID, error) { return p.then.Parent(dir) })
}

// Path returns where a file was shown, or "" if that is unknown.
func (p *Past) Path(id folder.NodeID) string {
	path, _ := get(p.r, func() (string, error) { return p.then.Path(id) }) // it only labels messages
	return path
}

// Xattr returns the value that an extended attribute had.
func (p *Past) Xattr(id folder.NodeID, name string) ([]byte, error) {
	return get(p.r, func() ([]byte, error) { return p.then.Xattr(id, name) })
}

// Xattrs returns the names of the extended attributes that a file had.
func (p *Past) Xattrs(id folder.NodeID) ([]string, error) {
	return get(p.r, func() ([]string, error) { return p.then.Xattrs(id) })
}
