package engine

import (
	"cmp"
	"strings"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// These functions read a state that does not change meanwhile, such as a snapshot.
// They cache nothing, and need no Folder.

// VersionVisitor is told of a version that has stored content.
type VersionVisitor func(file folder.NodeID, version folder.Stamp, content chunk.Ref) error

// Versions visits every version in state, kept or replaced, local or shared.
func Versions(state folder.Reader, visit VersionVisitor) error {
	if err := scan(state, record.FileTable, "", visit.records(state)); err != nil {
		return err
	}
	return scan(state, record.PastTable, "", visit.records(state))
}

// LocalVersions is Versions for the local files alone.
func LocalVersions(state folder.Reader, visit VersionVisitor) error {
	return scan(state, record.FileTable, record.IDKey(record.FileTable, folder.NodeID{Time: folder.FirstLocalTime}), visit.records(state))
}

// VersionsChanged is Versions for the records that have changed since a vector. It
// may visit a version more than once.
func VersionsChanged(state folder.Reader, since folder.Vector, visit VersionVisitor) error {
	have, err := record.ReadProgress(state)
	if err != nil {
		return err
	}
	for origin := range have.Vector.Since(since) {
		from := record.DotKey(folder.Dot{Origin: origin, Seq: since[origin] + 1})
		err := scan(state, record.DotPrefix(origin), from, func(_ string, key []byte) error {
			value, err := state.Get(string(key))
			if err != nil {
				return err
			}
			return visit.record(state, string(key), value)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (visit VersionVisitor) records(state folder.Reader) func(key string, value []byte) error {
	return func(key string, value []byte) error { return visit.record(state, key, value) }
}

// record visits the versions in a stored record of any kind.
func (visit VersionVisitor) record(state folder.Reader, key string, value []byte) error {
	var versions []record.Version
	switch {
	case strings.HasPrefix(key, record.FileTable):
		x, err := loadFile(key, value)
		if err != nil {
			return err
		}
		if x.Head(x.GivenUp) != nil {
			if leftover, err := leftoverEntry(state, x); leftover != nil || err != nil {
				return err
			}
		}
		if versions = x.Heads; x.StandIn != nil {
			versions = append(versions, *x.StandIn)
		}
	case strings.HasPrefix(key, record.PastTable):
		var p record.Past
		if err := p.Load(value); err != nil {
			return record.Damaged(key, err)
		}
		versions = append(versions, p.Version)
	}
	for _, v := range versions {
		if v.Content.Stored() {
			if err := visit(record.KeyID(key), v.Stamp, v.Content); err != nil {
				return err
			}
		}
	}
	return nil
}

func loadFile(key string, value []byte) (*record.File, error) {
	x := &record.File{ID: record.KeyID(key)}
	if err := x.Load(value); err != nil {
		return nil, record.Damaged(key, err)
	}
	return x, nil
}

// scan is Scan for a visit that can fail.
func scan(state folder.Reader, prefix, from string, visit func(key string, value []byte) error) (failure error) {
	err := state.Scan(prefix, max(prefix, from), func(key string, value []byte) bool {
		failure = visit(key, value)
		return failure == nil
	})
	return cmp.Or(err, failure)
}
