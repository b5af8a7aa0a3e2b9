package store

import (
	"strings"

	"github.com/tidwall/btree"

	"github.com/movefs/movefs/store/internal/lsm"
)

// overlay holds changed records in key order. A nil value hides an older one.
type overlay = btree.Map[string, []byte]

// view is a stack of overlays, newest first, over a version of the database.
// Any of them may be nil.
type view struct {
	overlays [3]*overlay
	db       *lsm.DB
	version  lsm.Version
	ahead    *lsm.ReadAhead // of lookups at that version
}

func (v view) get(key string) ([]byte, error) {
	for _, o := range v.overlays {
		if o == nil {
			continue
		}
		if value, found := o.Get(key); found {
			return value, nil
		}
	}
	if len(key) > maxKeyBytes {
		return nil, nil
	}
	return v.ahead.Get(v.db, v.version, recordKey(key))
}

// head is the next entry of one layer of a scan.
type head struct {
	key   string
	value []byte
	valid bool
}

// merge walks the layers of a view together. Its last head is the database's.
type merge struct {
	prefix   string
	overlays [3]btree.MapIter[string, []byte]
	cursor   lsm.Cursor
	heads    [4]head
}

func (v view) scan(prefix, from string, visit func(key string, value []byte) bool) error {
	from = max(from, prefix)
	m := merge{prefix: prefix, cursor: v.db.Seek(v.version, recordKey(prefix), recordKey(from))}
	for layer, o := range v.overlays {
		if o != nil {
			m.overlays[layer] = o.Iter()
			m.load(layer, m.overlays[layer].Seek(from))
		}
	}
	m.advance(len(m.overlays))
	for m.cursor.Err() == nil {
		next := m.lowest()
		if !next.valid || next.value != nil && !visit(next.key, next.value) {
			break
		}
		for layer := range m.heads {
			if m.heads[layer].valid && m.heads[layer].key == next.key {
				m.advance(layer)
			}
		}
	}
	return m.cursor.Err()
}

// lowest returns the head with the lowest key, from the newest layer that has it.
func (m *merge) lowest() (lowest head) {
	for _, h := range m.heads {
		if h.valid && (!lowest.valid || h.key < lowest.key) {
			lowest = h
		}
	}
	return lowest
}

func (m *merge) advance(layer int) {
	if layer < len(m.overlays) {
		m.load(layer, m.overlays[layer].Next())
	} else if entry, found := m.cursor.Next(); found {
		m.heads[layer] = head{entry.Key[1:], entry.Value, true}
	} else {
		m.heads[layer] = head{}
	}
}

func (m *merge) load(layer int, found bool) {
	m.heads[layer] = head{}
	if it := &m.overlays[layer]; found && strings.HasPrefix(it.Key(), m.prefix) {
		m.heads[layer] = head{it.Key(), it.Value(), true}
	}
}
