package folder

import (
	"fmt"
	"maps"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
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

// Config says who runs a Folder.
type Config struct {
	// Origin must be new at each Open, and not zero.
	Origin crdt.Origin
	Device DeviceID
	Name   string
	// Now reads the wall clock, which may be wrong.
	Now func() Time
	// Holds reports whether content is known to be complete here. What is not
	// becomes a Want. If Holds is nil, nothing is wanted.
	Holds func(chunk.Ref) bool
	// CacheRecords bounds the cache of decoded records; 0 means about 16 MiB.
	CacheRecords int
}

// Folder is one replica's state.
type Folder struct {
	config  Config
	storage Storage
	clock   crdt.Clock
	opened  Time
	cache   cache
	tx      transaction
	ledger  ledger
	outbox  outbox
	news    News
	views   views
	showing map[NodeID]Stamp
	names   map[DeviceID]string
	cloned  bool
}

// ledger is the state that is read whole when the folder opens.
type ledger struct {
	loaded  bool
	vector  Vector
	floor   Vector
	latest  uint64 // the highest stamp time made or seen
	ackDue  bool
	backlog Backlog
}

// Open returns the folder kept in storage, which is empty for a new one.
func Open(storage Storage, config Config) (*Folder, error) {
	f := &Folder{config: config, storage: storage, opened: config.Now(), showing: map[NodeID]Stamp{}}
	f.clock = crdt.NewHybridClock(config.Origin, func() int64 { return int64(f.tx.wall) })
	f.views = newViews()
	f.resetCache()
	if _, err := view(f, func() (bool, error) { return true, nil }); err != nil {
		return nil, err
	}
	f.outbox = newOutbox(f.ledger.vector)
	return f, nil
}

func (f *Folder) loadLedger() {
	f.ledger = ledger{vector: Vector{}, floor: Vector{}, ackDue: f.get(ackDueKey) != nil}
	f.scan(vectorTable, "", func(key string, value []byte) bool {
		f.ledger.vector[crdt.Origin(uintAt(key[len(vectorTable):]))] = Seq(uintAt(string(value)))
		f.observe(Stamp{Time: uintAt(string(value[min(8, len(value)):]))})
		return true
	})
	if floor, err := DecodeVector(f.get(floorKey)); err == nil {
		f.ledger.floor = floor
	} else {
		f.damaged(floorKey, err)
	}
	f.scan(wantTable, "", func(_ string, value []byte) bool {
		f.ledger.backlog.add(1, decodeRef(&wire.Decoder{}, value))
		return true
	})
	f.ledger.loaded = f.tx.failure == nil
}

// advance stores how far this replica has an origin's changes, and the clock.
func (f *Folder) advance(origin crdt.Origin, seq Seq) {
	f.ledger.vector[origin] = seq
	f.set(vectorTable+uintString(uint64(origin)), []byte(uintString(uint64(seq))+uintString(f.ledger.latest)))
	f.tx.news.Vector = true
}

// Vector returns how far this replica has each origin's changes.
func (f *Folder) Vector() Vector { return maps.Clone(f.ledger.vector) }

// Cloned reports whether changes made with this device's key since Open have
// arrived from elsewhere.
func (f *Folder) Cloned() bool { return f.cloned }

// Now returns a stamp above all that this replica has seen.
func (f *Folder) Now() Stamp { return f.now().stamp }

func (f *Folder) now() moment {
	f.tx.wall = f.config.Now()
	stamp := f.clock.Next()
	f.ledger.latest = max(f.ledger.latest, stamp.Time)
	return moment{stamp, f.tx.wall}
}

func (f *Folder) nowAfter(stamp Stamp) moment {
	f.observe(stamp)
	return f.now()
}

func (f *Folder) observe(stamp Stamp) {
	f.clock.Observe(stamp)
	f.ledger.latest = max(f.ledger.latest, stamp.Time)
}

func (f *Folder) damaged(key string, err error) {
	f.fail(fmt.Errorf("the stored record %q is damaged (%w); run movefs fsck", key, err))
}
