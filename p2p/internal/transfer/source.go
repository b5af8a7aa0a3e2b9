package transfer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// Each request has a stream to itself, and several at once keep the link
	// full. Urgent ones have their own, and so never queue behind bulk.
	bulkLanes   = 4
	urgentLanes = 16

	// Batches shrink on a slow link, so that little is ever queued ahead of an
	// urgent read or a live change.
	minBatch, firstBatch, maxBatch = 1, 8, 64
	quickBatch, slowBatch          = 300 * time.Millisecond, time.Second

	lanePatience = 15 * time.Second
	laneIdleTime = 10 * time.Second
	shunTime     = 10 * time.Second
)

// source is a session as a supplier of chunks. It holds what outlasts one fetch: the
// idle streams, the batch size, and whether the member was slow.
type source struct {
	session      *session.Session
	bulk, urgent chan struct{} // semaphores

	mu      sync.Mutex
	idle    []*lane
	sweep   *time.Timer
	batch   int
	shunned time.Time
}

// lane is a stream that is kept between requests, since a new one would have to grow
// its flow-control window again.
type lane struct {
	stream *session.Stream
	frames *proto.Framer
	used   time.Time
}

func newSource(s *session.Session) *source {
	src := &source{session: s, bulk: make(chan struct{}, bulkLanes), urgent: make(chan struct{}, urgentLanes), batch: firstBatch}
	src.sweep = time.AfterFunc(laneIdleTime, src.closeIdle)
	return src
}

func (s *source) closeIdle() {
	s.mu.Lock()
	idle := s.idle
	s.idle = nil
	s.mu.Unlock()
	for _, l := range idle {
		l.stream.Abort()
	}
}

func (s *source) takeIdle() (l *lane) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		l, s.idle = s.idle[last], s.idle[:last]
	}
	return l
}

func (s *source) takeLane(ctx context.Context) (*lane, error) {
	if l := s.takeIdle(); l != nil {
		if time.Since(l.used) < laneIdleTime {
			return l, nil
		}
		l.stream.Abort() // the peer may have given up on it
	}
	stream, err := s.session.Open(ctx, proto.ChunksProtocol)
	if err != nil {
		return nil, err
	}
	stream.Patience = lanePatience
	return &lane{stream: stream, frames: proto.NewFramer(stream)}, nil
}

// request sends a request, and has read take the whole answer.
func (s *source) request(ctx context.Context, urgent bool, request proto.Message, read func(*proto.Framer) error) error {
	slots := s.bulk
	if urgent {
		slots = s.urgent
	}
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
	case <-ctx.Done():
		return ctx.Err()
	}
	l, err := s.takeLane(ctx)
	if err != nil {
		return err
	}
	release := l.stream.Bind(ctx)
	if err = l.frames.Send(request); err == nil {
		err = read(l.frames)
	}
	if !release() || err != nil {
		l.stream.Abort()
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	l.used, s.idle = time.Now(), append(s.idle, l)
	s.sweep.Reset(laneIdleTime)
	return nil
}

// get asks for chunks, and gives take each answer: nothing if the chunk is not there.
func (s *source) get(ctx context.Context, urgent bool, request *proto.Get, take func(i int, packed []byte) error) error {
	return s.request(ctx, urgent, request, func(frames *proto.Framer) error {
		began := time.Now()
		for i := range request.IDs {
			_, packed, err := frames.Next(proto.KindChunk)
			if err == nil {
				err = take(i, packed)
			}
			if err != nil {
				return err
			}
		}
		s.adapt(len(request.IDs), time.Since(began))
		return nil
	})
}

// ask sends a request that is answered by count flags.
func (s *source) ask(ctx context.Context, request proto.Message, count int) ([]bool, error) {
	var answers proto.Answers
	err := s.request(ctx, true, request, func(frames *proto.Framer) error { return frames.Receive(&answers) })
	if err == nil && len(answers.Yes) != count {
		err = fmt.Errorf("%w: %d answers to %d questions", wire.ErrMalformed, len(answers.Yes), count)
	}
	return answers.Yes, err
}

// adapt halves the batch size after a slow request, and doubles it after a quick one.
func (s *source) adapt(chunks int, took time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if took > slowBatch {
		s.batch = max(min(s.batch, chunks/2), minBatch)
	} else if took < quickBatch {
		s.batch = min(max(s.batch, 2*chunks), maxBatch)
	}
}

func (s *source) batchSize() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.batch
}

// shun makes fetches prefer other members to this one for shunTime.
func (s *source) shun() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shunned = time.Now()
}

func (s *source) isShunned() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Since(s.shunned) < shunTime
}
