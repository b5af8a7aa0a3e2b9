package contentsync

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/store"
)

// Report is the result of a check, in sentences.
type Report struct {
	// Problems remain.
	Problems []string
	Repaired []string
}

// Check verifies the tree, the index and all content. With repair it rebuilds a
// faulty index and fetches damaged content again. progress may be nil.
func (s *Syncer) Check(ctx context.Context, repair bool, progress func(done, total int64)) (Report, error) {
	c := checker{Syncer: s, repair: repair, damaged: map[chunk.ID]bool{}}
	damaged, err := s.store.Verify(ctx, progress)
	if errors.Is(err, store.ErrDamaged) {
		c.problem("The database is damaged (%v). Mend it with movefs fsck --repair.", err)
		return c.report, nil
	}
	if err != nil {
		return c.report, err
	}
	for _, id := range damaged {
		c.damaged[id] = false
	}
	s.library.Recheck()
	if err = c.checkRecords(); err == nil {
		err = c.checkContent(ctx)
	}
	slices.Sort(c.report.Problems)
	slices.Sort(c.report.Repaired)
	return Report{slices.Compact(c.report.Problems), slices.Compact(c.report.Repaired)}, err
}

type checker struct {
	*Syncer
	repair  bool
	damaged map[chunk.ID]bool // true once a version is known to need it
	report  Report
}

func (c *checker) problem(format string, args ...any) {
	c.report.Problems = append(c.report.Problems, fmt.Sprintf(format, args...))
}

func (c *checker) repaired(format string, args ...any) {
	c.report.Repaired = append(c.report.Repaired, fmt.Sprintf(format, args...))
}

func (c *checker) checkRecords() error {
	problems, err := c.replica.Check(func(int) {})
	if err == nil && len(problems) > 0 && c.repair {
		before := len(problems)
		if err := c.replica.Reindex(); err != nil {
			return err
		}
		if problems, err = c.replica.Check(func(int) {}); err == nil && len(problems) < before {
			c.repaired("The index was rebuilt, which mended %s.", humantext.Count(before-len(problems), "fault"))
		}
	}
	c.report.Problems = append(c.report.Problems, problems...)
	return err
}

func (c *checker) checkContent(ctx context.Context) error {
	broken, err := c.brokenVersions(ctx)
	if err != nil {
		return err
	}
	// The files are looked up last, so that a version replaced during the check is not reported.
	files, err := c.filesWith(broken)
	if err != nil {
		return err
	}
	if c.repair {
		if err := c.refetch(ctx, broken); err != nil {
			return err
		}
	}
	for ref, files := range files {
		if err := c.reportVersion(ref, files); err != nil {
			return err
		}
	}
	return c.checkUnused(ctx)
}

// brokenVersions returns the content that is damaged, or missing with no reason to be.
func (c *checker) brokenVersions(ctx context.Context) (broken []chunk.Ref, err error) {
	if c.OnDemand && len(c.damaged) == 0 {
		return nil, nil
	}
	lacking, survey := map[chunk.Ref]bool{}, c.survey()
	err = c.replica.Contents(func(_ folder.NodeID, ref chunk.Ref) error {
		if bytes, err := survey.Lacks(ref); bytes > 0 || err != nil {
			lacking[ref] = true
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	wanted, err := c.wantedContent()
	for ref := range lacking {
		if c.fault(ref, c.OnDemand || wanted[ref]) != nil {
			broken = append(broken, ref)
		}
	}
	return broken, err
}

// fault returns what is wrong with ref. If it may lack chunks, only damage counts.
func (c *checker) fault(ref chunk.Ref, mayLack bool) error {
	var damage error
	survey := c.survey()
	survey.Missing = func(missing chunk.Ref) error {
		if _, damaged := c.damaged[missing.ID]; damaged {
			c.damaged[missing.ID], damage = true, store.ErrDamaged
		}
		return nil
	}
	lacking, err := survey.Lacks(ref)
	if err == nil && damage == nil && lacking > 0 && !mayLack {
		return store.ErrMissing
	}
	return errors.Join(err, damage)
}

func (c *checker) refetch(ctx context.Context, broken []chunk.Ref) error {
	if c.OnDemand { // only what was here, not whole files
		broken = nil
		for id := range c.damaged {
			broken = append(broken, chunk.Ref{ID: id, Size: chunk.MaxBytes})
		}
	}
	g := gathering{holdings: c.holdings}
	_, err := g.gather(ctx, broken) // reportVersion looks at what came of it
	return err
}

func (c *checker) reportVersion(ref chunk.Ref, files []folder.NodeID) error {
	fault := c.fault(ref, c.OnDemand)
	for _, file := range files {
		name := c.describe(file, ref)
		switch {
		case fault == nil && c.repair:
			c.repaired("%s was damaged, and has been fetched again.", name)
		case fault == nil: // a read has mended it meanwhile
		case !errors.Is(fault, store.ErrDamaged) && !errors.Is(fault, store.ErrMissing):
			c.problem("%s cannot be read: %v.", name, fault)
		case !c.repair:
			c.problem("%s is damaged on this device.", name)
		default:
			c.problem("%s is damaged, and no reachable device has a good copy.", name)
			if err := c.replica.WantAgain(file, ref); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *checker) describe(file folder.NodeID, ref chunk.Ref) string {
	name := humantext.Quote(c.replica.Path(file))
	switch attr, err := c.replica.Stat(file); {
	case err != nil || attr.Links == 0:
		return "The deleted file " + name
	case attr.Content != ref:
		return "Another version of " + name
	}
	return name
}

// checkUnused deals with damage that no version was found to suffer from.
func (c *checker) checkUnused(ctx context.Context) error {
	maps.DeleteFunc(c.damaged, func(_ chunk.ID, needed bool) bool { return needed })
	if len(c.damaged) == 0 {
		return nil
	}
	chunks := humantext.Count(len(c.damaged), "damaged chunk")
	if !c.repair {
		c.problem("The store has %s that no file is known to need.", chunks)
		return nil
	}
	c.sweeping.Lock()
	defer c.sweeping.Unlock()
	useless := keySet{} // to on-demand members too
	for id := range c.damaged {
		useless[keyOfID(id)] = struct{}{}
	}
	_, err := c.sweep(ctx, release{chunks: useless})
	for id := range c.damaged {
		if err == nil && errors.Is(c.store.VerifyChunk(id), store.ErrDamaged) { // the base of a damaged version stays
			err = store.ErrDamaged
		}
	}
	if errors.Is(err, store.ErrDamaged) {
		c.problem("The store has %s that no file is known to need, kept until the damaged files are mended or purged.", chunks)
		return nil
	}
	if err == nil {
		c.repaired("Dropped %s that no file was known to need.", chunks)
	}
	return err
}
