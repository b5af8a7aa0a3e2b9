package contentsync

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
)

const (
	standingSettings = "content/standing/" // device: a pb.Standing

	// Members are asked this long after a change, and then at most once in
	// inquiryPause until they have everything.
	inquiryDelay = 200 * time.Millisecond
	inquiryPause = time.Second
	// stuckPause takes the place of inquiryPause while the answers stay the same.
	stuckPause = 15 * time.Second
)

// standing is what this device knows of the content on another. It is never changed.
type standing struct {
	// latest is where the member was at its last report, and backlog what it had
	// yet to fetch.
	latest  replica.Point
	backlog Amount
	// listed is where it was at the last report that named all it had yet to
	// fetch, and lacks is that content. So it holds all else up to listed.
	listed replica.Point
	lacks  []chunk.Ref

	onDemand bool // so its backlog was only what its pins lacked
	stalled  bool // it takes no content now
}

// complete reports whether the member has all content of the changes in v.
func (s standing) complete(v folder.Vector) bool {
	return s.latest.Vector.Covers(v) && s.backlog.Files == 0
}

// after returns the standing that follows a report, asked for at the given point.
func (s standing) after(r report, asked replica.Point) standing {
	next := standing{latest: replica.Point{Vector: r.vector}, backlog: r.backlog, onDemand: r.onDemand, stalled: r.stalled}
	kept := r.vector.Covers(s.latest.Vector) // otherwise it was restored from a backup, or lost power
	if r.vector[asked.Own.Origin] >= asked.Vector[asked.Own.Origin] {
		next.latest.Own = asked.Own
	} else if kept {
		next.latest.Own = s.latest.Own
	}
	switch {
	case r.onDemand:
	case r.listed:
		next.listed, next.lacks = next.latest, r.lacks
	case kept:
		next.listed, next.lacks = s.listed, s.lacks
	}
	return next
}

func (s standing) same(other standing) bool {
	return maps.Equal(s.latest.Vector, other.latest.Vector) && maps.Equal(s.listed.Vector, other.listed.Vector) &&
		s.backlog == other.backlog && slices.Equal(s.lacks, other.lacks) && s.onDemand == other.onDemand && s.stalled == other.stalled
}

func (s standing) encode() ([]byte, error) {
	point := func(p replica.Point) *pb.Point {
		return &pb.Point{Vector: p.Vector.Encode(), OwnOrigin: uint64(p.Own.Origin), OwnTime: p.Own.Time}
	}
	return proto.Marshal(&pb.Standing{
		Latest: point(s.latest), Files: uint64(s.backlog.Files), Bytes: uint64(s.backlog.Bytes),
		Listed: point(s.listed), Lacks: pb.FromRefs(s.lacks), OnDemand: s.onDemand,
	})
}

func decodeStanding(value []byte) (s standing, err error) {
	var m pb.Standing
	err = proto.Unmarshal(value, &m)
	point := func(p *pb.Point) replica.Point {
		vector, vectorErr := folder.DecodeVector(p.GetVector())
		err = errors.Join(err, vectorErr)
		return replica.Point{Vector: vector, Own: folder.Stamp{Time: p.GetOwnTime(), Origin: crdt.Origin(p.GetOwnOrigin())}}
	}
	s = standing{latest: point(m.GetLatest()), listed: point(m.GetListed()), backlog: Amount{int(m.GetFiles()), int64(m.GetBytes())}}
	lacks, lacksErr := pb.ToRefs(m.GetLacks(), maxHeldAsked)
	s.lacks, s.onDemand = lacks, m.GetOnDemand()
	return s, errors.Join(err, lacksErr)
}

// standings follows what the other members hold, by asking those that are
// connected until they have everything. It is silent in a folder at rest.
type standings struct {
	*holdings
	changed signal // raised when a standing changes

	mu        sync.Mutex
	known     map[folder.DeviceID]standing
	revision  int // counts the changes to known
	inquiries map[folder.DeviceID]*inquiry
	stopped   bool
	inquiring sync.WaitGroup
}

// inquiry is the latest attempt to learn one member's standing.
type inquiry struct {
	started time.Time
	done    chan struct{}
	// These are set before done is closed.
	err          error
	earlierBuild bool
}

func (q *inquiry) running() bool {
	select {
	case <-q.done:
		return false
	default:
		return true
	}
}

// openStandings loads what earlier runs learned. A member whose standing is
// missing or damaged counts as holding nothing.
func openStandings(h *holdings) *standings {
	s := &standings{holdings: h, changed: newSignal(), known: map[folder.DeviceID]standing{}, inquiries: map[folder.DeviceID]*inquiry{}}
	saved, _ := h.replica.Settings(standingSettings)
	for name, value := range saved {
		if known, err := decodeStanding(value); err == nil {
			s.known[folder.DeviceID(name[len(standingSettings):])] = known
		}
	}
	return s
}

// get returns a member's standing. What it reported before it became a full
// replica says nothing of what it needs now.
func (s *standings) get(member Member) standing {
	s.mu.Lock()
	defer s.mu.Unlock()
	if known := s.known[member.ID]; !member.Full || !known.onDemand {
		return known
	}
	return standing{}
}

func (s *standings) of(members []Member) (found []standing) {
	for _, member := range members {
		found = append(found, s.get(member))
	}
	return found
}

func (s *standings) currentRevision() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.revision
}

// set is called only by the member's one running inquiry.
func (s *standings) set(member folder.DeviceID, next standing) {
	s.mu.Lock()
	same := s.known[member].same(next)
	if !same {
		s.known[member] = next
		s.revision++
	}
	s.mu.Unlock()
	if same {
		return
	}
	s.changed.raise()
	value, err := next.encode()
	if err == nil {
		err = s.replica.SetSetting(standingSettings+string(member), value)
	}
	if err != nil {
		s.Logger.Debug("cannot remember what a member holds", "device", member, "error", err)
	}
}

func (s *standings) run(ctx context.Context) {
	defer s.stop()
	for news, pause := true, inquiryPause; ; {
		changed, joined := s.replica.Changed(), s.network.Joined()
		var again <-chan time.Time
		if s.inquireOfAll(news) {
			again = time.After(pause)
		}
		asked := time.Now()
		select {
		case <-ctx.Done():
			return
		case <-again:
			pause = min(2*pause, stuckPause)
		case <-s.changed:
			pause = inquiryPause
		case <-changed:
			pause = inquiryPause
		case <-joined:
		}
		if !rest(ctx, max(inquiryDelay, inquiryPause-time.Since(asked))) {
			return
		}
		select {
		case <-joined:
			news = true
		default:
			news = false
		}
	}
}

func (s *standings) stop() {
	s.mu.Lock()
	s.stopped = true
	s.mu.Unlock()
	s.inquiring.Wait()
}

// inquireOfAll asks the connected members that may lack something, or with news
// all of them. It reports whether there were any.
func (s *standings) inquireOfAll(news bool) (asked bool) {
	vector := s.replica.Vector()
	for _, member := range s.others() {
		if member.Connected && (news || s.outdated(member, vector)) {
			s.inquire(member)
			asked = true
		}
	}
	return asked
}

// outdated reports whether to ask a member again, in a folder at the given vector.
func (s *standings) outdated(member Member, v folder.Vector) bool {
	q := s.lastInquiry(member.ID)
	return q == nil || q.running() || q.err != nil || !s.get(member).complete(v)
}

func (s *standings) lastInquiry(member folder.DeviceID) *inquiry {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.inquiries[member]
}

// inquire returns the inquiry of a member that is running, which may be a new one.
func (s *standings) inquire(member Member) *inquiry {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q := s.inquiries[member.ID]; q != nil && q.running() {
		return q
	}
	q := &inquiry{started: time.Now(), done: make(chan struct{})}
	if s.stopped {
		q.err = context.Canceled
		close(q.done)
		return q
	}
	s.inquiries[member.ID] = q
	s.inquiring.Go(func() {
		defer close(q.done)
		asked := s.replica.Point()
		r, err := s.ask(s.lifetime, member.ID, &pb.Question{})
		if q.earlierBuild = errors.Is(err, errors.ErrUnsupported); q.earlierBuild {
			if r, err = s.inferReport(s.lifetime, member, asked.Vector); err == nil {
				q.err = s.witness(s.lifetime, member)
			}
		}
		if err != nil {
			q.err = err
			return
		}
		s.set(member.ID, s.get(member).after(r, asked))
	})
	return q
}

// inferReport finds out what a member holds whose build gives no reports. It
// returns only once that has fetched all it can. Pins stay unknown.
func (s *standings) inferReport(ctx context.Context, member Member, vector folder.Vector) (report, error) {
	if !member.Full {
		return report{vector: vector, onDemand: true}, nil
	}
	failure := s.met().Exchange(ctx, member.ID)
	if failure == nil {
		return report{vector: vector, listed: true}, nil
	}
	// It lacks something, or is gone. If only a few versions are in doubt, it can
	// say which of them it has.
	last := s.get(member)
	doubtful, err := s.lackedByAll(ctx, []standing{last})
	if err != nil || len(doubtful) > maxHeldAsked {
		last.stalled = true
		s.set(member.ID, last)
		return report{}, errors.Join(failure, err)
	}
	r := report{vector: vector, listed: true}
	refs := slices.SortedFunc(maps.Keys(doubtful), compareRefs)
	for i, holders := range s.network.Holders(ctx, refs) {
		if !slices.Contains(holders, member.ID) {
			r.lacks, r.stalled = append(r.lacks, refs[i]), true
			r.backlog.add(refs[i])
		}
	}
	return r, ctx.Err()
}

// Refresh asks the connected members what they hold, unless that is known to be
// everything from a recent answer. It gives each the given time to answer.
func (s *Syncer) Refresh(ctx context.Context, patience time.Duration) {
	const recent = 2 * time.Second
	vector, called := s.replica.Vector(), time.Now()
	var asking sync.WaitGroup
	defer asking.Wait()
	for _, member := range s.others() {
		if !member.Connected {
			continue
		}
		if !s.standings.outdated(member, vector) {
			// Damage and new pins make a backlog without any change to the folder.
			if q := s.standings.lastInquiry(member.ID); q.running() || q.earlierBuild || time.Since(q.started) < recent {
				continue
			}
		}
		asking.Go(func() {
			// One that was running already may answer for an earlier moment.
			for q := s.standings.inquire(member); await(ctx, q.done, patience-time.Since(q.started)); q = s.standings.inquire(member) {
				if !q.started.Before(called) || s.standings.get(member).complete(vector) {
					return
				}
			}
		})
	}
}
