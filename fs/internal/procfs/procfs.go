// Package procfs asks /proc about the threads that use a mount. It makes no call on
// the mount itself. Where there is no /proc, every answer is unknown.
package procfs

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Thread is the kernel's number for a thread. A process has that of its first thread.
type Thread uint32

// Process returns the process that t belongs to, or 0 if that is unknown.
func (t Thread) Process() Thread {
	status, err := os.ReadFile(t.path("status"))
	if err != nil {
		return 0
	}
	process, _ := strconv.ParseUint(field(status, "Tgid"), 10, 32) // 0 on failure
	return Thread(process)
}

// Offsets returns the positions of t's descriptors for files with an inode number, on
// whichever file system. It returns none if they are unknown.
func (t Thread) Offsets(inode uint64) (offsets []int64) {
	dir, number := t.path("fdinfo"), strconv.FormatUint(inode, 10)
	descriptors, _ := os.ReadDir(dir)
	for _, descriptor := range descriptors {
		info, err := os.ReadFile(filepath.Join(dir, descriptor.Name()))
		if err != nil || field(info, "ino") != number {
			continue
		}
		offset, err := strconv.ParseInt(field(info, "pos"), 10, 64)
		if err != nil {
			return nil
		}
		offsets = append(offsets, offset)
	}
	return offsets
}

// MayMap reports whether t has mapped a file with an inode number, or that is unknown.
func (t Thread) MayMap(inode uint64) bool {
	const inodeColumn = 4
	maps, err := os.ReadFile(t.path("maps"))
	number := strconv.FormatUint(inode, 10)
	for line := range strings.Lines(string(maps)) {
		if columns := strings.Fields(line); len(columns) > inodeColumn && columns[inodeColumn] == number {
			return true
		}
	}
	return err != nil
}

func (t Thread) path(name string) string { return fmt.Sprintf("/proc/%d/%s", t, name) }

// field returns the value of the first line "name: value".
func field(text []byte, name string) string {
	for line := range strings.Lines(string(text)) {
		if value, found := strings.CutPrefix(line, name+":"); found {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
