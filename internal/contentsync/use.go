package contentsync

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Use is the space of some files, in bytes.
type Use struct {
	// Current and Local are the sizes of the shared and the local files.
	Current, Local int64
	// Here is how much of Current an on-demand device has fetched. A full replica has all of it.
	Here int64
	// Trash is the room that deleted files and their versions take on this device, beyond
	// the chunks of all files that are not deleted. History is the same for the old versions
	// of those, beyond the last versions of the deleted files too.
	History, Trash int64
}

// Use returns the space of all that is or was at or below a path, by folder.Found's Branch.
// What several share counts once, for the first of them.
func (s *Syncer) Use(ctx context.Context, path string) (map[string]Use, error) {
	t := &tally{holdings: s.holdings, survey: s.library.Survey(), branches: map[string]int{"": 0}, uses: []Use{{}}, files: map[folder.NodeID]account{}}
	if err := s.replica.Space().Search(path, func(f folder.Found) error { return cmp.Or(ctx.Err(), t.add(f)) }); err != nil {
		return nil, err
	}
	bytes, err := s.storedBytes(ctx, func(charge charger) (int, error) { return 2 * len(t.uses), t.chargeVersions(charge, path == "") })
	if err != nil {
		return nil, err
	}
	uses := map[string]Use{}
	for name, i := range t.branches {
		t.uses[i].History, t.uses[i].Trash = bytes[historyAccount(i)], bytes[trashAccount(i)]
		uses[name] = t.uses[i]
	}
	return uses, nil
}

func historyAccount(branch int) account { return account(2 * branch) }
func trashAccount(branch int) account   { return account(2*branch + 1) }

// tally adds up the space below one path.
type tally struct {
	*holdings
	survey   *content.Survey
	branches map[string]int // indexes of uses
	uses     []Use
	files    map[folder.NodeID]account // pays for the versions that the folder does not show
}

func (t *tally) add(f folder.Found) error {
	branch, known := t.branches[f.Branch]
	if !known {
		branch, t.uses = len(t.uses), append(t.uses, Use{})
		t.branches[f.Branch] = branch
	}
	if _, counted := t.files[f.File]; counted || f.File.IsZero() {
		return nil
	}
	t.files[f.File] = historyAccount(branch)
	switch use := &t.uses[branch]; {
	case f.Trashed:
		t.files[f.File] = trashAccount(branch)
	case f.Local:
		use.Local += f.Content.Size
	default:
		here, err := t.bytesHere(f.Content)
		use.Current, use.Here = use.Current+f.Content.Size, use.Here+here
		return err
	}
	return nil
}

func (t *tally) bytesHere(ref chunk.Ref) (int64, error) {
	if !t.OnDemand {
		return ref.Size, nil
	}
	lacking, err := t.survey.Lacks(ref)
	if errors.Is(err, wire.ErrMalformed) {
		return 0, nil
	}
	return ref.Size - lacking, err
}

// chargeVersions charges the live versions of the whole folder to nobody, then the last
// versions of deleted files, and then the old ones. For the whole folder it also charges
// the versions of files that have no path any more, as history at the top.
func (t *tally) chargeVersions(charge charger, whole bool) error {
	type debt struct {
		payer   account
		content chunk.Ref
	}
	var deleted, replaced, pathless []debt
	err := t.replica.Space().Lifespans(func(v folder.Lifespan) (err error) {
		payer, found := t.files[v.File]
		switch {
		case v.Standing == folder.InUse:
			_, err = charge(free, v.Content)
		case found && v.Standing == folder.LastOfDeleted:
			deleted = append(deleted, debt{payer, v.Content})
		case found:
			replaced = append(replaced, debt{payer, v.Content})
		case whole:
			pathless = append(pathless, debt{historyAccount(0), v.Content})
		}
		return err
	})
	for _, d := range slices.Concat(deleted, replaced, pathless) {
		if err == nil {
			_, err = charge(d.payer, d.content)
		}
	}
	return err
}
