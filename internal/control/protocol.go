package control

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// A call is an HTTP POST to apiPrefix plus the method's name. Its body is one
// request and its answer a series of frames, in gob, which unlike JSON carries
// names that are not UTF-8.
const (
	apiPrefix       = "/v1/"
	socketName      = "control.sock"
	maxRequestBytes = 1 << 20
	// maxAddressBytes is the longest socket address on every supported system.
	maxAddressBytes = 103
)

// request holds the arguments of any method.
type request struct {
	Path, Device, Version, After string
	Selection                    Selection
	Keep                         Keep
	Lifetime                     time.Duration
	Limit                        int
	Repair, Force                bool
	Log                          folder.LogQuery
}

// frame is an update on a call in progress or, if Last, its outcome.
type frame[Update, Result any] struct {
	Update Update
	Last   bool
	Result Result
	Error  string
	Busy   bool
}

// none stands in for the update or result of a method that has none.
type none bool

// withAddress calls use with an address for the socket in stateDir. Where the
// path is too long for one, it goes through a descriptor of the directory.
func withAddress[T any](stateDir string, use func(address string) (T, error)) (T, error) {
	path := filepath.Join(stateDir, socketName)
	if len(path) <= maxAddressBytes || runtime.GOOS != "linux" {
		return use(path)
	}
	dir, err := os.Open(stateDir)
	if err != nil {
		var zero T
		return zero, err
	}
	defer dir.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), socketName))
}

// resolveRoute is the released name of the route for ResolveConflict.
const resolveRoute = "Settle"

// exportSelectionRoute is unknown to a daemon that would pass over the selection, and export everything.
const exportSelectionRoute = "ExportSelection"
