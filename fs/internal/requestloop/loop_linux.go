// Package requestloop carries requests and replies between /dev/fuse and go-fuse's
// protocol server.
//
// A program that works through many files asks again microseconds after each
// reply. go-fuse's own loop sleeps in between, and passes requests round several
// threads, so waking a core and refilling its caches costs more than the work.
// Here one worker at a time has the turn to read. It answers each request
// itself, and looks for the next for a moment before it sleeps. Another worker
// takes over when a request is slow, or is heavy and has others behind it.
package requestloop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	// spinFor is how long a worker looks for the next request before it sleeps.
	spinFor = 100 * time.Microsecond
	// A slow request holds up the others for one or two times watchEvery.
	watchEvery = 2 * time.Millisecond
	// headerRoom is what a request or a reply needs beyond its payload.
	headerRoom = 4096
	// defaultMaxWrite is go-fuse's, and above the largest extended attribute.
	defaultMaxWrite = 128 << 10
)

// Loop serves one connection.
type Loop struct {
	fd      int
	server  *fuse.ProtocolServer
	logger  *slog.Logger
	buffers sync.Pool // of *buffers
	workers sync.WaitGroup

	forecaster syncForecaster // or nil

	// turn is the right to read the next request, which one worker has at a time.
	// It counts up, and is odd while that worker answers a request. The worker keeps
	// the right by making it even again, unless pass has done so first.
	turn    atomic.Uint64
	watched atomic.Bool   // the watch is awake, or has been told to wake
	alarm   chan struct{} // wakes the watch
	spare   chan struct{} // gives the turn to a worker that has none
	ended   chan struct{}
}

type buffers struct{ request, reply []byte }

// New returns a Loop for the connection fd, which must not block, and whose
// INIT request was init.
func New(fd int, files fuse.RawFileSystem, o fuse.MountOptions, init *fuse.InitIn, logger *slog.Logger) (*Loop, error) {
	l := &Loop{
		fd: fd, server: fuse.NewProtocolServer(files, &o), logger: logger,
		alarm: make(chan struct{}, 1), spare: make(chan struct{}), ended: make(chan struct{}),
	}
	l.forecaster, _ = files.(syncForecaster)
	size := max(o.MaxWrite, defaultMaxWrite) + headerRoom
	l.buffers.New = func() any { return &buffers{make([]byte, size), make([]byte, size)} }
	request, err := binary.Append(nil, binary.NativeEndian, init)
	if err != nil {
		return nil, err
	}
	if _, status := l.server.HandleRequest([][]byte{request}, [][]byte{make([]byte, headerRoom)}); !status.Ok() {
		return nil, fmt.Errorf("cannot agree on the FUSE protocol: %v", status)
	}
	return l, nil
}

// Run returns once the connection has ended and every request is answered.
func (l *Loop) Run() {
	l.workers.Go(l.work)
	l.watch()
	l.workers.Wait()
}

// work is one worker, which has the turn when it starts. Whenever it loses the turn
// it waits as a spare, and ends if it is not needed again soon.
func (l *Loop) work() {
	const idleFor = time.Second
	b := l.buffers.Get().(*buffers)
	defer l.buffers.Put(b)
	for l.serve(b) {
		select {
		case <-l.spare:
		case <-time.After(idleFor):
			return
		case <-l.ended:
			return
		}
	}
	close(l.ended)
}

// serve answers requests. It returns true when the turn has passed to another
// worker, and false when the connection has ended.
func (l *Loop) serve(b *buffers) bool {
	in, out := [][]byte{nil}, [][]byte{b.reply}
	r := reader{fd: l.fd}
	for {
		n, queued, err := r.next(b.request)
		if err != nil {
			if !errors.Is(err, unix.ENODEV) {
				l.logger.Error("cannot read the kernel's requests", "error", err)
			}
			return false
		}
		in[0] = b.request[:n]
		turn := l.turn.Add(1)
		if l.sharesOut(in[0], queued) {
			l.pass(turn)
		} else if !l.watched.Load() && !l.watched.Swap(true) {
			l.alarm <- struct{}{}
		}
		l.answer(in, out)
		if !l.turn.CompareAndSwap(turn, turn+1) {
			return true
		}
	}
}

// pass gives the turn to another worker, unless its request has been answered.
func (l *Loop) pass(turn uint64) {
	if !l.turn.CompareAndSwap(turn, turn+1) {
		return
	}
	select {
	case l.spare <- struct{}{}:
	default:
		l.workers.Go(l.work)
	}
}

// watch passes the turn on when it finds the same request being answered twice in
// a row. While no requests come it sleeps, until serve raises the alarm.
func (l *Loop) watch() {
	tick := time.NewTimer(watchEvery)
	defer tick.Stop()
	for {
		select {
		case <-l.ended:
			return
		case <-l.alarm:
		}
		for seen := l.turn.Load(); ; {
			tick.Reset(watchEvery)
			<-tick.C
			turn := l.turn.Load()
			if turn != seen {
				seen = turn
			} else if turn%2 == 1 {
				l.pass(turn)
			} else if l.watched.Store(false); l.turn.Load() == turn || l.watched.Swap(true) {
				break // the next request raises the alarm, or has done so
			}
		}
	}
}

func (l *Loop) answer(in, out [][]byte) {
	n, status := l.server.HandleRequest(in, out)
	if !status.Ok() {
		n = refusal(out[0], in[0], status)
	}
	if n == 0 {
		return
	}
	// The kernel has dropped a request whose caller was killed, or whose mount is gone.
	if _, err := unix.Write(l.fd, out[0][:n]); err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.ENODEV) {
		l.logger.Warn("cannot answer the kernel", "error", err)
	}
}
