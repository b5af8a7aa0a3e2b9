// Package compare finds the gaps that version vectors hide. Members with equal
// vectors compare a digest of their records, and if those differ, each joins all the
// records of the other.
package compare

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// quiet is how long the vectors must have stood still for a comparison unasked.
	quiet = 5 * time.Second
	// After an agreement the next one is due in usualInterval. After any other outcome
	// the pause doubles, from quiet or, if records were pulled, from usualInterval.
	usualInterval   = 6 * time.Hour
	longestInterval = 7 * 24 * time.Hour
)

// Records is a replica's side of a comparison.
type Records interface {
	// Digest is zero while the records are known to be incomplete. Unless fresh is
	// set, it costs nothing if they have not changed.
	Digest(ctx context.Context, fresh bool) (folder.Digest, error)
	// ReceiveAll joins a catch-up of all a member's records, and counts those that changed.
	ReceiveAll(next func() ([]byte, error)) (changed int, err error)
}

// Puller asks a member for all its records, and passes them to receive.
type Puller func(ctx context.Context, s *session.Session, receive func(next func() ([]byte, error)) error) error

// Options says how thorough a comparison is.
type Options struct {
	Fresh bool // both sides read their records even if they have not changed
	Mend  bool // both sides act on a difference
}

// Verdict is what a comparison showed.
type Verdict int

// The verdicts.
const (
	Unknown     Verdict = iota // the vectors differ, or one side is not ready
	Unsupported                // the member's build does not compare
	Same
	Different // also after mending, if that was asked for
)

// Result is the outcome of a comparison.
type Result struct {
	Verdict Verdict
	// Mended counts the records that changed here.
	Mended int
}

// Comparer compares with every member, now and then and when asked.
type Comparer struct {
	replica session.Replica
	records Records
	pullAll Puller
	logger  *slog.Logger

	mu      sync.Mutex
	members map[run]*history
}

// run is one run of a member's daemon.
type run struct {
	peer     peer.ID
	instance proto.Instance
}

// history is what came of comparing with a run. It outlasts a session, so that a link
// that keeps failing costs nothing.
type history struct {
	// Comparer.mu guards these.
	compared bool
	due      time.Time
	pause    time.Duration

	pulling sync.Mutex  // held during a pull, and guards futile
	futile  [2][16]byte // the digests, ours and theirs, after the last pull
}

// New returns a Comparer for the sessions of table.
func New(table *session.Table, replica session.Replica, records Records, pullAll Puller, logger *slog.Logger) *Comparer {
	c := &Comparer{replica: replica, records: records, pullAll: pullAll, logger: logger, members: map[run]*history{}}
	table.Handle(proto.CompareProtocol, c.serve)
	table.ForEach(c.follow)
	return c
}

func (c *Comparer) history(s *session.Session) *history {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := run{s.Peer, s.Instance}
	if c.members[key] == nil {
		maps.DeleteFunc(c.members, func(_ run, h *history) bool { return time.Since(h.due) > longestInterval })
		c.members[key] = &history{due: time.Now()}
	}
	return c.members[key]
}

// Compared reports whether this run of the member's daemon has been compared with,
// and any difference acted on.
func (c *Comparer) Compared(s *session.Session) bool {
	h := c.history(s)
	c.mu.Lock()
	defer c.mu.Unlock()
	return h.compared
}

// schedule sets when the next comparison with a member is due.
func (c *Comparer) schedule(s *session.Session, verdict Verdict) {
	h := c.history(s)
	c.mu.Lock()
	defer c.mu.Unlock()
	switch verdict {
	case Unknown:
		h.pause = max(h.pause, min(max(2*h.pause, quiet), usualInterval))
	case Different:
		h.pause = min(max(2*h.pause, usualInterval), longestInterval)
	case Same, Unsupported:
		h.pause = usualInterval
	}
	h.compared, h.due = h.compared || verdict != Unknown, time.Now().Add(h.pause)
}

func (c *Comparer) untilDue(s *session.Session) time.Duration {
	h := c.history(s)
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Until(h.due)
}

// follow compares whenever that is due, until the session ends.
func (c *Comparer) follow(s *session.Session) {
	for ctx := s.Context(); background.Sleep(ctx, max(c.untilDue(s), 0)); {
		before := c.replica.Vector().Digest()
		if !background.Sleep(ctx, quiet) || c.untilDue(s) > 0 || c.replica.Vector().Digest() != before || !c.Abreast(s) {
			continue
		}
		if _, err := c.Compare(ctx, s, Options{Mend: true}); err != nil && !s.Ended() {
			c.logger.Warn("cannot compare records", "device", s.Peer, "error", err)
		}
	}
}

// Abreast reports whether the member's vector is known to equal this device's.
func (c *Comparer) Abreast(s *session.Session) bool {
	theirs, _ := s.Known()
	return theirs.Digest() == c.replica.Vector().Digest()
}

// Compare compares records with a member now.
func (c *Comparer) Compare(ctx context.Context, s *session.Session, o Options) (result Result, err error) {
	defer func() {
		if o.Mend || result.Verdict != Different {
			c.schedule(s, result.Verdict)
		}
	}()
	ours, theirs, err := c.ask(ctx, s, o)
	if errors.Is(err, errors.ErrUnsupported) {
		return Result{Verdict: Unsupported}, nil
	}
	if err != nil {
		return result, err
	}
	if judge(ours, theirs) == Different && o.Mend {
		ours, result.Mended, err = c.mend(ctx, s, theirs)
	}
	result.Verdict = judge(ours, theirs)
	if result.Verdict == Different && o.Mend {
		c.logger.Warn("the records still differ from a member's after mending", "device", s.Peer)
	}
	return result, err
}

func judge(ours, theirs folder.Digest) Verdict {
	switch {
	case ours == folder.Digest{} || ours.Vector != theirs.Vector:
		return Unknown
	case ours.Records != theirs.Records:
		return Different
	}
	return Same
}

func (c *Comparer) ask(ctx context.Context, s *session.Session, o Options) (ours, theirs folder.Digest, err error) {
	stream, err := s.Open(ctx, proto.CompareProtocol)
	if err != nil {
		return ours, theirs, err
	}
	defer stream.Abort()
	defer stream.Bind(ctx)()
	if err := stream.Agree(); err != nil || !c.Abreast(s) {
		return ours, theirs, err
	}
	if ours, err = c.records.Digest(ctx, o.Fresh); err != nil {
		return ours, theirs, err
	}
	frames, answer := proto.NewFramer(stream), new(proto.Summary)
	if err = frames.Send(&proto.Summary{Digest: ours, Fresh: o.Fresh, Mend: o.Mend}); err == nil {
		err = frames.Receive(answer)
	}
	return ours, answer.Digest, err
}

func (c *Comparer) serve(s *session.Session, stream *session.Stream) {
	if c.Abreast(s) { // the asker is reading its own records now
		_, _ = c.records.Digest(s.Context(), false) // kept for the answer, which meets any error again
	}
	frames := proto.NewFramer(stream)
	var question proto.Summary
	if frames.Receive(&question) != nil {
		return
	}
	ours, err := c.answer(s, question)
	if err != nil {
		_ = frames.Send(&proto.Refusal{Text: err.Error()}) // the asker notices
		return
	}
	_ = frames.Send(&proto.Summary{Digest: ours}) // the asker notices
}

func (c *Comparer) answer(s *session.Session, question proto.Summary) (ours folder.Digest, err error) {
	if c.replica.Vector().Digest() != question.Digest.Vector {
		return ours, nil
	}
	if ours, err = c.records.Digest(s.Context(), question.Fresh); err != nil {
		return ours, err
	}
	if judge(ours, question.Digest) == Different && question.Mend {
		ours, _, err = c.mend(s.Context(), s, question.Digest)
	}
	if judge(ours, question.Digest) == Same {
		c.schedule(s, Same)
	}
	return ours, err
}

// mend pulls all of a member's records, unless neither side has changed since it
// last did. It returns this device's new digest.
func (c *Comparer) mend(ctx context.Context, s *session.Session, theirs folder.Digest) (ours folder.Digest, changed int, err error) {
	h := c.history(s)
	h.pulling.Lock()
	defer h.pulling.Unlock()
	if ours, err = c.records.Digest(ctx, false); err != nil || judge(ours, theirs) != Different || h.futile == [2][16]byte{ours.Records, theirs.Records} {
		return ours, 0, err
	}
	err = c.pullAll(ctx, s, func(next func() ([]byte, error)) (err error) {
		changed, err = c.records.ReceiveAll(next)
		return err
	})
	if err != nil {
		return folder.Digest{}, 0, err
	}
	c.logger.Warn("the records differed from a member's under equal vectors, and were joined with those", "device", s.Peer, "changed", changed)
	ours, err = c.records.Digest(ctx, false)
	h.futile = [2][16]byte{ours.Records, theirs.Records}
	return ours, changed, err
}
