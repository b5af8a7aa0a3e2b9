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
// go-fuse's defaults. Each saves a request: one per write, and one per O_TRUNC.
const Capabilities = fuse.CAP_HANDLE_KILLPRIV_V2 | fuse.CAP_ATOMIC_O_TRUNC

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
