package requestloop

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// reader takes requests from the kernel.
type reader struct {
	fd int
	// brisk is set while requests follow each other closely enough to spin for.
	brisk bool
}

// next waits for a request, and reports whether the kernel had it queued already.
func (r *reader) next(buffer []byte) (n int, queued bool, err error) {
	began := time.Now()
	for queued = true; ; queued = false {
		n, err = unix.Read(r.fd, buffer)
		if n == 0 && err == nil {
			return 0, false, unix.ENODEV // the other end has closed, which the device says with this error
		}
		if !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.ENOENT) {
			r.brisk = time.Since(began) < 2*spinFor
			return n, queued, err
		}
		if r.brisk && time.Since(began) < spinFor {
			_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // the caller may need this very core
		} else {
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(r.fd), Events: unix.POLLIN}}, -1) // the read says what is wrong
		}
	}
}

// opcode says what a request asks for.
type opcode uint32

const (
	opRead     opcode = 15
	opWrite    opcode = 16
	opFsync    opcode = 20
	opFlush    opcode = 25
	opFsyncDir opcode = 30
)

// The layout of the headers of a request and a reply.
const (
	opcodeAt, uniqueAt, uniqueEnd = 4, 8, 16
	nodeAt, nodeEnd               = 16, 24
	replyHeaderBytes              = 16
)

// syncForecaster is a file system that answers some fsyncs without waiting for the disk.
type syncForecaster interface {
	// SyncIsQuick guesses whether that is so for an fsync of node.
	SyncIsQuick(node uint64) bool
}

// sharesOut reports whether another worker should read at once while request is
// answered. An fsync takes long, unless the file system says otherwise. A read, write
// or close may, but waking a worker pays only if requests are queueing up.
func (l *Loop) sharesOut(request []byte, queued bool) bool {
	switch opcode(binary.NativeEndian.Uint32(request[opcodeAt:])) {
	case opFsync, opFsyncDir:
		return l.forecaster == nil || len(request) < nodeEnd || !l.forecaster.SyncIsQuick(binary.NativeEndian.Uint64(request[nodeAt:]))
	case opRead, opWrite, opFlush:
		return queued
	}
	return false
}

// refusal puts in reply an error for a request that the server could not take,
// and returns its length.
func refusal(reply, request []byte, status fuse.Status) int {
	reply = binary.NativeEndian.AppendUint32(reply[:0], replyHeaderBytes)
	reply = binary.NativeEndian.AppendUint32(reply, uint32(-status))
	return len(append(reply, request[uniqueAt:uniqueEnd]...))
}
