package lsm

import (
	"bytes"
	"sync"

	"github.com/dgraph-io/badger/v4"
)

// section is the keys that share their first two bytes.
type section [2]byte

func sectionOf(key []byte) (s section) {
	copy(s[:], key)
	return s
}

// ceilings holds for each section a key that none in it is above, in any
// version. New keys mostly sort last, so they are known to be absent without
// asking Badger, which takes several microseconds to say so.
type ceilings struct {
	mu   sync.RWMutex
	keys map[section][]byte
}

func (c *ceilings) exceeded(key []byte) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return bytes.Compare(key, c.keys[sectionOf(key)]) > 0
}

// raise must precede the write of key. It keeps key.
func (c *ceilings) raise(key []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := sectionOf(key); bytes.Compare(key, c.keys[s]) > 0 {
		c.keys[s] = key
	}
}

// load finds the last key of each section, deleted ones included.
func (c *ceilings) load(txn *badger.Txn) error {
	it := txn.NewIterator(badger.IteratorOptions{Reverse: true, AllVersions: true})
	defer it.Close()
	for it.Rewind(); it.Valid(); {
		key := it.Item().KeyCopy(nil)
		if c.raise(key); len(key) > len(section{}) {
			it.Seek(key[:len(section{})])
		} else {
			it.Next()
		}
	}
	return nil
}
