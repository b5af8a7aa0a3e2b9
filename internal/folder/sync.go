package folder

import "github.com/movefs/movefs/internal/chunk"

// Live is a batch of the local changes that have not been sent yet.
type Live struct {
	Part    []byte
	Content []chunk.Ref // of the versions in Part that were made here
}

// Fact is a small replicated value. The later one for a key wins.
type Fact struct {
	Key   string
	Value []byte
	Stamp Stamp
}

// Want is a version whose content may be incomplete on this device.
type Want struct {
	File    NodeID
	Version Stamp
	Content chunk.Ref
	Cursor  Cursor
}

// Backlog sums up the wants.
type Backlog struct {
	Files int
	Bytes int64
}

// Digest sums up a replica. Two with equal Vector have had the same changes, so
// if their Records differ, one of them has lost something.
type Digest struct {
	Vector, Records [16]byte
}
