package kernel

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Capabilities are the parts of the protocol that FileSystem implements beyond
// go-fuse's defaults. This one saves a request for each write.
//
// CAP_ATOMIC_O_TRUNC must stay out. With it the kernel truncates without locking
// the inode, so an append can land at the old size and leave NULs before it.
const Capabilities = fuse.CAP_HANDLE_KILLPRIV_V2

const (
	renameNoReplace = unix.RENAME_NOREPLACE
	renameExchange  = unix.RENAME_EXCHANGE
)

// storedXattr leaves out ACLs, which would be stored and not enforced. Programs
// such as cp -p then fall back to chmod.
func storedXattr(name string) bool {
	namespace, _, found := strings.Cut(name, ".")
	return found && (namespace == "user" || namespace == "trusted" || namespace == "security")
}

// processOf returns the process that has thread, or thread if it cannot tell.
func processOf(thread uint32) uint32 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", thread))
	if err != nil {
		return thread
	}
	_, rest, _ := strings.Cut(string(status), "\nTgid:\t")
	field, _, _ := strings.Cut(rest, "\n")
	process, err := strconv.ParseUint(field, 10, 32)
	if err != nil {
		return thread
	}
	return uint32(process)
}
