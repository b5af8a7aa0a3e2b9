package p2p

import "errors"

var (
	errDamagedKey = errors.New("the device key is damaged: restore it from a backup, or join the folder again with a new state directory")
	errNoFolder   = errors.New("this device has not joined a folder yet")
	errPaused     = errors.New("this device is paused: run `movefs resume`")
	errClosed     = errors.New("the daemon is stopping")
)
