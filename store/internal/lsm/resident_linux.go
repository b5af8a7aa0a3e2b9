package lsm

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// dropPages drops the pages of Badger's mappings of the given files. They are
// its only writable ones; the guard's come and go, and it sheds them itself.
func dropPages(paths map[string]bool) error {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(maps)) {
		_, path, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "/")
		if !paths["/"+path] {
			continue
		}
		var start, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x rw-s", &start, &end); err != nil {
			continue
		}
		if _, _, errno := unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED); errno != 0 {
			return errno
		}
	}
	return nil
}
