package replica

import (
	"cmp"
	"encoding/binary"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/store"
)

// These are the folder's tables, as docs/records.md gives them.
const (
	dotTable  = "s" // origin, number: the key of the record that this change left
	pastTable = "p" // file, version: a replaced version
)

// Point is how far some replica has come in the folder's changes.
type Point struct {
	Vector folder.Vector
	// Own, unless zero, is a stamp of this device. Vector covers every version
	// that has the same origin and an earlier time.
	Own folder.Stamp
}

// Point returns how far this replica has come.
func (r *Replica) Point() Point {
	return locked(r, func() Point { return Point{r.folder.Vector(), r.folder.Now()} })
}

// Merging reports whether a catch-up is partly merged. Until it is finished, a
// fact may be visible without the changes that came before it.
func (r *Replica) Merging() bool { return locked(r, func() bool { return r.unfinished }) }

// ContentsSince is Contents for the versions that a replica at the given point
// may not know of. It reads only the records that have changed since, and may
// visit a version more than once.
func (r *Replica) ContentsSince(since Point, visit func(file folder.NodeID, content chunk.Ref) error) error {
	if len(since.Vector) == 0 {
		return r.Contents(visit)
	}
	var ahead folder.Vector
	state, err := get(r, func() (*store.Snapshot, error) {
		ahead = r.folder.Vector().Since(since.Vector)
		return r.store.Snapshot(), nil
	})
	if err != nil {
		return err
	}
	defer state.Close()
	known := func(version folder.Stamp) bool {
		return !version.IsZero() && (ahead[version.Origin] == 0 || version.Origin == since.Own.Origin && version.Time < since.Own.Time)
	}
	for origin := range ahead {
		err := eachChangedRecord(state, origin, since.Vector[origin], func(key string) error {
			return folder.Contents(oneRecord{state, key}, func(file folder.NodeID, content chunk.Ref) error {
				if known(r.versionIn(key, file, content)) { // the record changed for another reason, such as a chmod
					return nil
				}
				return visit(file, content)
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func eachChangedRecord(state folder.Reader, origin crdt.Origin, after folder.Seq, visit func(key string) error) error {
	prefix := binary.BigEndian.AppendUint64([]byte(dotTable), uint64(origin))
	from := binary.BigEndian.AppendUint64(prefix, uint64(after)+1)
	var failure error
	err := state.Scan(string(prefix), string(from), func(_ string, key []byte) bool {
		failure = visit(string(key))
		return failure == nil
	})
	return cmp.Or(err, failure)
}

// versionIn returns the version of a record that has this content, or the zero
// Stamp if that is not known.
func (r *Replica) versionIn(key string, file folder.NodeID, content chunk.Ref) folder.Stamp {
	if strings.HasPrefix(key, pastTable) {
		return versionEnding(key)
	}
	if attr, err := r.Stat(file); err == nil && attr.Content == content {
		return attr.Version
	}
	return folder.Stamp{}
}

// Writer returns the name of the device that made a wanted version.
func (r *Replica) Writer(want folder.Want) string {
	return r.Author(versionEnding(string(want.Cursor)))
}

// versionEnding reads the version with which the key of a past or a want ends.
func versionEnding(key string) folder.Stamp {
	const stampBytes = 16
	if len(key) < stampBytes {
		return folder.Stamp{}
	}
	raw := []byte(key[len(key)-stampBytes:])
	return folder.Stamp{Time: binary.BigEndian.Uint64(raw), Origin: crdt.Origin(binary.BigEndian.Uint64(raw[8:]))}
}

// oneRecord is a state whose scans find only one key.
type oneRecord struct {
	folder.Reader
	key string
}

func (o oneRecord) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	if !strings.HasPrefix(o.key, prefix) || o.key < from {
		return nil
	}
	value, err := o.Get(o.key)
	if err == nil && value != nil {
		visit(o.key, value)
	}
	return err
}
