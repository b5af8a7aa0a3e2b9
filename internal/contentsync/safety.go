package contentsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
)

const (
	// safetyPatience is how long Safety waits for members, and then for its count.
	safetyPatience = time.Second
	// A count that takes longer than this gets only a twentieth of the time.
	quickCount = 100 * time.Millisecond
)

// Amount is some content: how many different versions, and their sizes.
type Amount struct {
	Files int
	Bytes int64
}

func (a *Amount) add(ref chunk.Ref) { a.Files, a.Bytes = a.Files+1, a.Bytes+ref.Size }

// Safety says where the folder's content is. What is not known to be on another
// device counts as not being there.
type Safety struct {
	// OnlyHere is on this device, and on no other full replica.
	OnlyHere Amount
	// Needs is what each other member has yet to fetch.
	Needs map[folder.DeviceID]Amount
	// Taken is set if a connected full replica is able to take what is only here.
	Taken bool
	// Counting is set while the figures are older than the folder, or missing.
	Counting bool
}

// Safety returns the figures, within a few seconds. In a folder at rest it reads
// no record, and otherwise those that changed since a member last reported.
func (s *Syncer) Safety(ctx context.Context) (Safety, error) {
	s.Refresh(ctx, safetyPatience)
	safety, err := s.census.figures(ctx)
	safety.Taken = slices.ContainsFunc(s.fullReplicas(), func(m Member) bool { return m.Connected && !s.standings.get(m).stalled })
	return safety, err
}

// census counts content when somebody wants to know, and keeps the result for as
// long as it holds.
type census struct {
	*holdings
	standings *standings

	mu       sync.Mutex
	last     *count // the latest that has ended
	running  *count
	counting sync.WaitGroup
}

// basis is all that a count depends on.
type basis struct {
	vector    [16]byte // its digest, which also changes with the members
	backlog   int
	standings int
}

type count struct {
	basis
	done chan struct{}
	// These are set before done is closed.
	safety Safety
	err    error
	next   time.Time // the earliest for another count
}

func (c *census) figures(ctx context.Context) (Safety, error) {
	now := basis{standings: c.standings.currentRevision()}
	vector, others := c.replica.Vector(), c.others()
	now.vector = vector.Digest()
	now.backlog, _ = c.replica.Backlog()
	hasAll := func(m Member) bool { return m.Full && c.standings.get(m).complete(vector) }
	needsSome := func(m Member) bool { return !hasAll(m) && (m.Full || c.standings.get(m).backlog.Files > 0) }
	shared := slices.ContainsFunc(others, hasAll)
	if shared && !slices.ContainsFunc(others, needsSome) {
		return Safety{}, nil
	}
	last, running := c.advance(now)
	if running != nil && await(ctx, running.done, safetyPatience) {
		last = running
	}
	if last == nil {
		return Safety{Counting: true}, nil
	}
	safety := last.safety
	if safety.Counting = last.basis != now; shared {
		safety.OnlyHere = Amount{}
	}
	return safety, last.err
}

// advance starts a count if one is due, and returns the last and the running one.
func (c *census) advance(now basis) (last, running *count) {
	c.mu.Lock()
	defer c.mu.Unlock()
	due := c.last == nil || (c.last.basis != now || c.last.err != nil) && time.Now().After(c.last.next)
	if c.running != nil || !due || c.lifetime.Err() != nil {
		return c.last, c.running
	}
	running = &count{basis: now, done: make(chan struct{})}
	c.running = running
	c.counting.Go(func() {
		defer close(running.done)
		started := time.Now()
		running.safety, running.err = c.count(c.lifetime)
		if took := time.Since(started); took > quickCount {
			running.next = time.Now().Add(19 * took)
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.last, c.running = running, nil
	})
	return c.last, running
}

// stop waits for the running count. The Syncer's lifetime must have ended.
func (c *census) stop() {
	c.advance(basis{}) // whoever was about to start one has done so
	c.counting.Wait()
}

func (c *census) count(ctx context.Context) (Safety, error) {
	safety := Safety{Needs: map[folder.DeviceID]Amount{}}
	var replicas []Member
	for _, member := range c.others() {
		s := c.standings.get(member)
		needs := s.backlog
		if member.Full {
			replicas = append(replicas, member)
			unseen, err := c.contentSince(ctx, s.latest)
			if err != nil {
				return safety, err
			}
			for ref := range unseen {
				needs.add(ref)
			}
		}
		safety.Needs[member.ID] = needs
	}
	unshared, err := c.lackedByAll(ctx, c.standings.of(replicas))
	if err == nil {
		err = c.keepThoseHere(unshared)
	}
	for ref := range unshared {
		safety.OnlyHere.add(ref)
	}
	// A member that is part of the way through a long backlog does not list it.
	for _, member := range replicas {
		needs := safety.Needs[member.ID]
		safety.OnlyHere = Amount{min(safety.OnlyHere.Files, needs.Files), min(safety.OnlyHere.Bytes, needs.Bytes)}
	}
	return safety, err
}

type refSet map[chunk.Ref]struct{}

func (h *holdings) contentSince(ctx context.Context, p replica.Point) (refSet, error) {
	refs := refSet{}
	return refs, h.replica.ContentsSince(p, func(_ folder.NodeID, ref chunk.Ref) error {
		refs[ref] = struct{}{}
		return ctx.Err()
	})
}

// lackedByAll returns the content that is not known to be on any of some full
// replicas. If there are none, that is all content.
func (h *holdings) lackedByAll(ctx context.Context, replicas []standing) (lacked refSet, _ error) {
	if len(replicas) == 0 {
		return h.contentSince(ctx, replica.Point{})
	}
	// The one that has come furthest is the cheapest, and often leaves nothing.
	slices.SortFunc(replicas, func(a, b standing) int { return cmp.Compare(changesIn(b.listed.Vector), changesIn(a.listed.Vector)) })
	for _, s := range replicas {
		refs, err := h.contentSince(ctx, s.listed)
		if err != nil {
			return nil, err
		}
		for _, ref := range s.lacks {
			refs[ref] = struct{}{}
		}
		if lacked != nil {
			maps.DeleteFunc(refs, func(ref chunk.Ref, _ struct{}) bool { _, also := lacked[ref]; return !also })
		}
		if lacked = refs; len(lacked) == 0 {
			break
		}
	}
	return lacked, nil
}

func changesIn(v folder.Vector) (total folder.Seq) {
	for _, seq := range v {
		total += seq
	}
	return total
}

// keepThoseHere takes out of refs the content that this device does not have. On
// demand it leaves what is partly here, as an edit of an unfetched file is.
func (h *holdings) keepThoseHere(refs refSet) error {
	if h.OnDemand {
		maps.DeleteFunc(refs, func(ref chunk.Ref, _ struct{}) bool { return !h.store.HasChunk(ref.ID) })
		return nil
	}
	return h.eachWant(func(want folder.Want) error {
		delete(refs, want.Content)
		return nil
	})
}

// ErrNoReplica says that the folder has no other full replica.
var ErrNoReplica = errors.New("no other member of this folder keeps all content")

// Safe reports whether a connected full replica has the changes in a vector, with
// all content, on its disk. That replica reads back what this device holds, and
// fetches from here what it finds damaged.
func (s *Syncer) Safe(ctx context.Context, vector folder.Vector) (bool, error) {
	replicas := s.fullReplicas()
	if len(replicas) == 0 {
		return false, ErrNoReplica
	}
	var failures []error
	for _, member := range replicas {
		if !member.Connected {
			continue
		}
		safe, err := s.safeOn(ctx, member, vector)
		if safe && err == nil {
			return true, nil
		}
		if err != nil && !errors.Is(err, ErrDisconnected) {
			failures = append(failures, fmt.Errorf("%s cannot confirm what it holds: %w", member.Name, err))
		}
	}
	return false, errors.Join(failures...)
}

func (s *Syncer) safeOn(ctx context.Context, member Member, vector folder.Vector) (bool, error) {
	hasAll := func(q *pb.Question) (bool, error) {
		r, err := s.ask(ctx, member.ID, q)
		return err == nil && !r.onDemand && r.vector.Covers(vector) && r.backlog.Files == 0, err
	}
	if has, err := hasAll(&pb.Question{}); errors.Is(err, errors.ErrUnsupported) {
		// Its build cannot read back, but syncs its disk before it vouches for anything.
		err := s.met().Exchange(ctx, member.ID)
		return err == nil && slices.Contains(s.network.Holders(ctx, []chunk.Ref{{}})[0], member.ID), err
	} else if !has {
		return false, err
	}
	here, err := s.contentSince(ctx, replica.Point{})
	if err = errors.Join(err, s.keepThoseHere(here)); err != nil {
		return false, err
	}
	// What it cannot mend at once shows in its backlog. A version that it does not
	// vouch for otherwise is one that has expired there.
	for refs := range slices.Chunk(slices.Collect(maps.Keys(here)), maxVouched) {
		if has, err := hasAll(&pb.Question{VouchFor: pb.FromRefs(refs)}); !has {
			return false, err
		}
	}
	return hasAll(&pb.Question{Durable: true})
}
