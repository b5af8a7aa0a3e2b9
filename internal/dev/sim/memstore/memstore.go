// Package memstore keeps a folder's records in memory, for tests and the simulator.
package memstore

import (
	"strings"

	"github.com/tidwall/btree"
)

// Store is a folder.Storage. It is not safe for concurrent use.
type Store struct {
	records *btree.Map[string, []byte]
	undo    []former // one for each write since the last Commit

	// BeforeCommit, if set, can fail a Commit, which then rolls back.
	BeforeCommit func() error
}

// former is what a key held before a write; nil if it was absent.
type former struct {
	key   string
	value []byte
}

// New returns an empty store.
func New() *Store { return &Store{records: new(btree.Map[string, []byte])} }

// Clone returns an independent copy of what is committed, as a backup would hold it.
func (s *Store) Clone() *Store {
	clone := &Store{records: s.records.Copy(), undo: append([]former(nil), s.undo...)}
	clone.Rollback()
	return clone
}

// Len counts the keys.
func (s *Store) Len() int { return s.records.Len() }

// Get returns nil for an absent key.
func (s *Store) Get(key string) ([]byte, error) {
	value, _ := s.records.Get(key)
	return value, nil
}

// Scan visits the keys that have the prefix and are not below from, in order,
// until visit returns false.
func (s *Store) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	s.records.Ascend(max(prefix, from), func(key string, value []byte) bool {
		return strings.HasPrefix(key, prefix) && visit(key, value)
	})
	return nil
}

// Set takes ownership of value. It panics on an empty one, which the real store cannot hold.
func (s *Store) Set(key string, value []byte) {
	if len(value) == 0 {
		panic("memstore: empty value for key " + key)
	}
	old, _ := s.records.Set(key, value)
	s.undo = append(s.undo, former{key, old})
}

// Delete removes a key, if it is there.
func (s *Store) Delete(key string) {
	if old, held := s.records.Delete(key); held {
		s.undo = append(s.undo, former{key, old})
	}
}

// Commit keeps all writes since the last Commit or Rollback, or none.
func (s *Store) Commit() error {
	if s.BeforeCommit != nil {
		if err := s.BeforeCommit(); err != nil {
			s.Rollback()
			return err
		}
	}
	s.undo = s.undo[:0]
	return nil
}

// Rollback takes back all writes since the last Commit.
func (s *Store) Rollback() {
	for i := len(s.undo) - 1; i >= 0; i-- {
		if was := s.undo[i]; was.value == nil {
			s.records.Delete(was.key)
		} else {
			s.records.Set(was.key, was.value)
		}
	}
	s.undo = s.undo[:0]
}
