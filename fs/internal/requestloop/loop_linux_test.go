package requestloop

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/leakcheck"
)

// These tests play the kernel over a socket that keeps messages apart as
// /dev/fuse does, to choose what comes when. Package mounts tests real mounts.

func TestMain(m *testing.M) { leakcheck.Main(m) }

const (
	opLookup opcode = 1
	opForget opcode = 2
	opInit   opcode = 26

	patience = time.Minute
	maxWrite = 160 << 10 // above defaultMaxWrite, and within what a socket takes
)

// files answers a lookup with the number of its request. A lookup of "slow" waits
// for release.
type files struct {
	fuse.RawFileSystem
	waiting chan struct{}
	release chan struct{}
	forgot  atomic.Uint64
}

func (f *files) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	if name == "slow" {
		f.waiting <- struct{}{}
		<-f.release
	}
	out.NodeId = in.Unique
	return fuse.OK
}

func (f *files) Forget(_, count uint64) { f.forgot.Add(count) }

func (f *files) Write(_ <-chan struct{}, _ *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	return uint32(len(data)), fuse.OK
}

func (f *files) SyncIsQuick(node uint64) bool { return node == quickNode }

const quickNode = 7

// kernel is the other end of a running Loop.
type kernel struct {
	t      *testing.T
	socket *os.File
	files  *files
	loop   *Loop
	ended  chan struct{}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await[T any](t *testing.T, what string, events <-chan T) {
	t.Helper()
	select {
	case <-events:
	case <-time.After(patience):
		t.Fatalf("timed out waiting for %s", what)
	}
}

func newLoop(fd int, f fuse.RawFileSystem, logger *slog.Logger) (*Loop, error) {
	init := &fuse.InitIn{InHeader: fuse.InHeader{Opcode: uint32(opInit)}, Major: 7, Minor: 31}
	return New(fd, f, fuse.MountOptions{MaxWrite: maxWrite, Logger: slog.NewLogLogger(logger.Handler(), slog.LevelDebug)}, init, logger)
}

func start(t *testing.T) *kernel {
	t.Helper()
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	check(t, err)
	k := &kernel{
		t: t, socket: os.NewFile(uintptr(fds[0]), "kernel"), ended: make(chan struct{}),
		files: &files{RawFileSystem: fuse.NewDefaultRawFileSystem(), waiting: make(chan struct{}, 100), release: make(chan struct{})},
	}
	check(t, k.socket.SetDeadline(time.Now().Add(patience)))
	k.loop, err = newLoop(fds[1], k.files, slog.New(slog.DiscardHandler))
	check(t, err)
	go func() {
		k.loop.Run()
		close(k.ended)
	}()
	t.Cleanup(func() {
		check(t, k.socket.Close())
		await(t, "the loop to end", k.ended)
		check(t, unix.Close(fds[1]))
	})
	return k
}

func header(op opcode, unique uint64) fuse.InHeader {
	return fuse.InHeader{Opcode: uint32(op), Unique: unique, NodeId: fuse.FUSE_ROOT_ID}
}

func encode[T any](t *testing.T, fixed T, payload []byte) []byte {
	t.Helper()
	request, err := binary.Append(nil, binary.NativeEndian, fixed)
	check(t, err)
	request = append(request, payload...)
	binary.NativeEndian.PutUint32(request, uint32(len(request)))
	return request
}

func (k *kernel) send(request []byte) {
	k.t.Helper()
	_, err := k.socket.Write(request)
	check(k.t, err)
}

func (k *kernel) lookup(unique uint64, name string) {
	k.t.Helper()
	k.send(encode(k.t, header(opLookup, unique), []byte(name+"\x00")))
}

func (k *kernel) reply() (out fuse.OutHeader, body []byte) {
	k.t.Helper()
	message := make([]byte, headerRoom)
	n, err := k.socket.Read(message)
	check(k.t, err)
	_, err = binary.Decode(message[:n], binary.NativeEndian, &out)
	check(k.t, err)
	if int(out.Length) != n {
		k.t.Fatalf("a reply of %d bytes says that it has %d", n, out.Length)
	}
	return out, message[replyHeaderBytes:n]
}

// expectLookups reads one reply to each lookup from first to last, in any order.
func (k *kernel) expectLookups(first, last uint64) {
	k.t.Helper()
	seen := map[uint64]bool{}
	for range last - first + 1 {
		out, body := k.reply()
		if out.Unique < first || out.Unique > last || seen[out.Unique] || out.Status != 0 || binary.NativeEndian.Uint64(body) != out.Unique {
			k.t.Fatalf("waiting for lookups %d to %d, got %+v with % x", first, last, out, body)
		}
		seen[out.Unique] = true
	}
}

func TestEveryRequestGetsItsOwnReplyOnce(t *testing.T) {
	const bursts, each = 200, 8
	k := start(t)
	for burst := range uint64(bursts) {
		first := 1 + burst*2*each
		for i := range uint64(each) { // each fsync passes the turn to another worker
			k.send(encode(t, fuse.FsyncIn{InHeader: header(opFsync, first+2*i)}, nil))
			k.lookup(first+2*i+1, "f")
		}
		seen := map[uint64]bool{}
		for range 2 * each {
			out, body := k.reply()
			isLookup := out.Unique%2 == 0
			if out.Unique < first || seen[out.Unique] || isLookup != (out.Status == 0) || isLookup && binary.NativeEndian.Uint64(body) != out.Unique {
				t.Fatalf("in burst %d, got %+v with % x", burst, out, body)
			}
			seen[out.Unique] = true
		}
	}
}

func TestSlowRequestsAreOvertaken(t *testing.T) {
	const slow = 10
	k := start(t)
	for range 2 { // the second time, the watch has gone back to sleep
		for i := range uint64(slow) {
			k.lookup(1+i, "slow")
			await(t, "a slow lookup to start", k.files.waiting)
		}
		k.lookup(100, "quick")
		k.expectLookups(100, 100)
		for range slow {
			k.files.release <- struct{}{}
		}
		k.expectLookups(1, slow)
		for deadline := time.Now().Add(patience); k.loop.watched.Load(); time.Sleep(watchEvery) {
			if time.Now().After(deadline) {
				t.Fatal("the watch stays awake in an idle loop")
			}
		}
	}
}

func TestOnlyASyncThatWillWaitPassesTheTurn(t *testing.T) {
	k := start(t)
	for _, op := range []opcode{opFsync, opFsyncDir} {
		for _, node := range []uint64{fuse.FUSE_ROOT_ID, quickNode} {
			request := encode(t, fuse.FsyncIn{InHeader: fuse.InHeader{Opcode: uint32(op), NodeId: node}}, nil)
			if passed := k.loop.sharesOut(request, false); passed == (node == quickNode) {
				t.Errorf("for opcode %d on node %d, passing the turn is %v", op, node, passed)
			}
		}
	}
}

func TestForgetGetsNoReply(t *testing.T) {
	k := start(t)
	k.send(encode(t, fuse.ForgetIn{InHeader: header(opForget, 1), Nlookup: 3}, nil))
	k.lookup(2, "f")
	k.expectLookups(2, 2)
	check(t, k.shutDown())
	await(t, "the loop to end", k.ended)
	if forgot := k.files.forgot.Load(); forgot != 3 {
		t.Errorf("%d references were forgotten, want 3", forgot)
	}
}

func TestLargestWriteArrivesWhole(t *testing.T) {
	k := start(t)
	k.send(encode(t, fuse.WriteIn{InHeader: header(opWrite, 1), Size: maxWrite}, make([]byte, maxWrite)))
	if out, body := k.reply(); out.Status != 0 || binary.NativeEndian.Uint32(body) != maxWrite {
		t.Errorf("got %+v with % x", out, body)
	}
}

func TestBadRequestsAreRefusedAndTheLoopGoesOn(t *testing.T) {
	k := start(t)
	for name, request := range map[string][]byte{
		"an unknown opcode":    encode(t, header(9999, 7), nil),
		"a write with no body": encode(t, header(opWrite, 7), nil),
		"a header that is cut": encode(t, header(opLookup, 7), nil)[:uniqueEnd],
	} {
		k.send(request)
		if out, _ := k.reply(); out.Unique != 7 || out.Status >= 0 {
			t.Errorf("%s got %+v", name, out)
		}
		k.lookup(8, "f")
		k.expectLookups(8, 8)
	}
}

// shutDown ends the requests, and leaves the way open for replies.
func (k *kernel) shutDown() error {
	raw, err := k.socket.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Control(func(fd uintptr) { check(k.t, unix.Shutdown(int(fd), unix.SHUT_WR)) })
}

func TestRunWaitsForRequestsInFlight(t *testing.T) {
	k := start(t)
	k.lookup(1, "slow")
	await(t, "the lookup to start", k.files.waiting)
	check(t, k.shutDown())
	await(t, "the end to be noticed", k.loop.ended)
	select {
	case <-k.ended:
		t.Error("Run returned with a request unanswered")
	default:
	}
	close(k.files.release)
	k.expectLookups(1, 1)
}

func TestAnUnreadableConnectionEndsTheLoopAndIsLogged(t *testing.T) {
	var log strings.Builder
	loop, err := newLoop(-1, fuse.NewDefaultRawFileSystem(), slog.New(slog.NewTextHandler(&log, nil)))
	check(t, err)
	loop.Run()
	if !strings.Contains(log.String(), fmt.Sprint(syscall.EBADF)) {
		t.Errorf("the log has: %s", &log)
	}
}
