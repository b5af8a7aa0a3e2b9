package timeline

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// change is what one commit does to a key. Nil is absent.
type change struct {
	key           string
	before, after []byte
}

func (c *change) creates() bool { return c != nil && c.before == nil && c.after != nil }

// staging gathers what the next commit changes.
type staging struct {
	changes []change
	places  map[string]int // in changes, once there are too many to search
	// histories are the files that lose a replaced version.
	histories map[folder.NodeID]bool
	pieces    *bool         // the new state of record.PiecesKey, if that changes
	local     bool          // a local record changes
	lastNew   folder.NodeID // spares isNew the second look at a file
	failure   error
}

// fewChanges are quicker to search than to hash.
const fewChanges = 8

func (s *staging) clear() {
	clear(s.changes)
	if *s = (staging{changes: s.changes[:0]}); cap(s.changes) > 64*fewChanges {
		s.changes = nil
	}
}

func (s *staging) find(key string) *change {
	if i, found := s.places[key]; found {
		return &s.changes[i]
	}
	for i := range s.changes[:min(len(s.changes), fewChanges)] {
		if s.changes[i].key == key {
			return &s.changes[i]
		}
	}
	return nil
}

// note must precede the write of a key.
func (s *staging) note(state folder.Reader, key string, after []byte) {
	if c := s.find(key); c != nil {
		c.after = shared(key, after)
		return
	}
	before, err := state.Get(key)
	s.failure = cmp.Or(s.failure, err)
	if len(s.changes) >= fewChanges {
		if s.places == nil {
			s.places = map[string]int{}
		}
		s.places[key] = len(s.changes)
	}
	s.changes = append(s.changes, change{key, shared(key, before), shared(key, after)})
}

func (s *staging) noteHistory(file folder.NodeID) {
	if s.histories == nil {
		s.histories = map[folder.NodeID]bool{}
	}
	s.histories[file] = true
}

// worthLogging returns the changes that a past view needs.
func (s *staging) worthLogging(state folder.Reader, scope Scope, inPieces bool) (worth []change) {
	for _, c := range s.changes {
		if bytes.Equal(c.before, c.after) || s.isNew(state, c) || scope == StandIns && !hasStandIn(c) {
			continue
		}
		worth = append(worth, c)
	}
	// Busy local files must not fill the log with their directory's counts and times.
	if s.local && !inPieces && !slices.ContainsFunc(worth, func(c change) bool { return c.key[:1] != record.DirTable }) {
		return nil
	}
	for _, c := range worth {
		if c.key[:1] == record.ConflictTable {
			worth = append(worth, s.absencesBehind(state, c.key)...)
		}
	}
	return worth
}

// isNew reports whether c makes a regular file along with its entry, or the reverse. No earlier
// name leads to those, so the past need not know that they were absent. That is not so for
// a directory, whose children may have got here before it, nor for a version in _conflicts,
// which is shown only while no entry and no file has its stamp as an ID.
func (s *staging) isNew(state folder.Reader, c change) bool {
	if !c.creates() || c.key[:1] != record.EntryTable && c.key[:1] != record.FileTable {
		return false
	}
	id := record.KeyID(c.key)
	if id == s.lastNew {
		return true
	}
	file := s.find(record.IDKey(record.FileTable, id))
	if !file.creates() || !s.find(record.IDKey(record.EntryTable, id)).creates() || record.StoredKind(file.after) != folder.Regular {
		return false
	}
	listed, err := state.Get(index.ListedVersionKey(folder.Stamp(id)))
	if s.failure = cmp.Or(s.failure, err); listed == nil {
		s.lastNew = id
	}
	return listed == nil
}

// absencesBehind is for a version that leaves _conflicts, whose entry and file may come later.
func (s *staging) absencesBehind(state folder.Reader, listed string) (absences []change) {
	id, isVersion := index.SplitListedKey(listed)
	if !isVersion {
		return nil
	}
	for _, key := range [...]string{record.IDKey(record.EntryTable, id), record.IDKey(record.FileTable, id)} {
		value, err := state.Get(key)
		if s.failure = cmp.Or(s.failure, err); value == nil && s.find(key) == nil || s.find(key).creates() {
			absences = append(absences, change{key: key})
		}
	}
	return absences
}

func hasStandIn(c change) bool {
	var x record.File
	return c.key[:1] == record.FileTable && x.Load(c.before) == nil && x.StandIn != nil
}
