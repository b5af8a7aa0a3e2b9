package folder

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
)

// Reader is an ordered map of bytes.
type Reader interface {
	// Get returns nil for an absent key.
	Get(key string) ([]byte, error)
	// Scan visits the keys that have the prefix and are not below from, in
	// order, until visit returns false. Visit may read but not write.
	Scan(prefix, from string, visit func(key string, value []byte) bool) error
}

// Storage holds a folder's state. Reads see uncommitted writes.
type Storage interface {
	Reader
	Set(key string, value []byte)
	Delete(key string)
	// Commit applies all writes since the last Commit or Rollback, or none.
	Commit() error
	Rollback()
}

// DeviceID identifies a device by its key.
type DeviceID string

// Config says who runs a folder.
type Config struct {
	// Origin must be new each time that the folder is opened, and not zero.
	Origin crdt.Origin
	Device DeviceID
	Name   string
	// Now reads the wall clock, which may be wrong.
	Now func() Time
	// Holds reports whether content is known to be complete here. What is not
	// becomes a Want. If Holds is nil, nothing is wanted.
	Holds func(chunk.Ref) bool
	// Rules returns the rules that some content holds, without waiting for the network.
	// It may return RulesMissing. If Rules is nil, files of rules have no effect.
	Rules func(chunk.Ref) (Rules, error)
	// BeforeLocal, unless nil, is called before a local record is made, and can refuse that.
	BeforeLocal func() error
	// CacheRecords bounds the cache of decoded records; 0 means about 16 MiB.
	CacheRecords int
}
