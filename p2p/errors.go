package p2p

import (
	"errors"

	"github.com/movefs/movefs/p2p/internal/transfer"
)

// ErrUnavailable says that no reachable member has some content.
var ErrUnavailable = transfer.ErrUnavailable

var (
	errDamagedKey = errors.New("the device key is damaged: restore it from a backup, or join the folder again with a new state directory")
	errNoFolder   = errors.New("this device has not joined a folder yet")
	errPaused     = errors.New("this device is paused: run `movefs resume`")
	errClosed     = errors.New("the daemon is stopping")
)
