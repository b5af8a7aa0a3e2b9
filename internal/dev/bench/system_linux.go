package main

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

func dropPages(file *os.File) error { return unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) }

// nap sleeps more finely than time.Sleep. It may return early.
func nap(d time.Duration) {
	pause := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&pause, nil)
}
