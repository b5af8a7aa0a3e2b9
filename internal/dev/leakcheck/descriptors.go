package leakcheck

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// descriptorDir lists the descriptors of the process that reads it, on Linux and macOS.
const descriptorDir = "/dev/fd/"

// descriptor is one open descriptor. The target tells a reused number from the
// original. It is empty on macOS, which does not show it.
type descriptor struct {
	number int
	target string
}

func openDescriptors() []descriptor {
	entries, _ := os.ReadDir(descriptorDir) // without the directory, only goroutines are checked
	var open []descriptor
	for _, entry := range entries {
		number, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		target, _ := os.Readlink(descriptorDir + entry.Name())
		// The listing includes the descriptor that read it, which is closed by now.
		if _, err := unix.FcntlInt(uintptr(number), unix.F_GETFD, 0); err == nil {
			open = append(open, descriptor{number, strings.TrimSuffix(target, " (deleted)")})
		}
	}
	return open
}

// startPoller makes the runtime open the descriptors of its network poller,
// which it does on first use and for good.
func startPoller() {
	if r, w, err := os.Pipe(); err == nil {
		_, _ = r.Close(), w.Close() // nothing was written
	}
}

func (b *baseline) findDescriptors() error {
	var report strings.Builder
	for _, d := range openDescriptors() {
		excused := slices.ContainsFunc(b.excusedTargets, func(prefix string) bool { return strings.HasPrefix(d.target, prefix) })
		if !b.descriptors[d] && !excused {
			fmt.Fprintf(&report, "\n\t%d: %s", d.number, d.target)
		}
	}
	if report.Len() == 0 {
		return nil
	}
	return fmt.Errorf("found descriptors left open:%s", &report)
}
