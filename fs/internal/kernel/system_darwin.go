package kernel

import "golang.org/x/sys/unix"

// Capabilities are the parts of the protocol that FileSystem implements beyond
// go-fuse's defaults.
const Capabilities = 0

const (
	renameNoReplace = unix.RENAME_EXCL
	renameExchange  = unix.RENAME_SWAP
)

// storedXattr accepts every name, as macOS has no namespaces.
func storedXattr(string) bool { return true }

// processOf has nothing to do, as requests name the process on macOS.
func processOf(caller uint32) uint32 { return caller }
