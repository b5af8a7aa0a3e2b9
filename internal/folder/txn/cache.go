package txn

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// defaultCacheRecords bounds the cache between transactions, at about 16 MiB.
const defaultCacheRecords = 28_000

// cache holds decoded records. It is only ever dropped whole, so that the
// tree's pointers between nodes stay good.
type cache struct {
	limit   int
	tree    *crdt.Tree
	entries map[folder.NodeID]*record.Entry
	files   map[folder.NodeID]*record.File
	dirs    map[folder.NodeID]*record.Directory
	pasts   map[string]*record.Past
	facts   map[string]*record.Fact
	authors map[crdt.Origin]record.Author
}

func (c *cache) full() bool {
	return len(c.entries)+len(c.files)+len(c.pasts)+len(c.facts) > c.limit
}

// DropCache gives back the memory of decoded records, none of which may be uncommitted.
func (tx *Tx) DropCache() {
	tree := tx.cache.tree
	if tree == nil {
		tree = crdt.New(crdt.Config{
			PreviousParents: record.PreviousParents,
			Nodes:           func(id folder.NodeID) *crdt.Node { return tx.Entry(id).Node },
		})
	}
	tree.Forget()
	tx.cache = cache{
		limit:   cmp.Or(tx.Config.CacheRecords, defaultCacheRecords),
		tree:    tree,
		entries: map[folder.NodeID]*record.Entry{},
		files:   map[folder.NodeID]*record.File{},
		dirs:    map[folder.NodeID]*record.Directory{},
		pasts:   map[string]*record.Past{},
		facts:   map[string]*record.Fact{},
		authors: map[crdt.Origin]record.Author{},
	}
}

// load decodes the value of key, if there is one.
func (tx *Tx) load(key string, decode func(data []byte) error) {
	if data := tx.Get(key); data != nil {
		if err := decode(data); err != nil {
			tx.Fail(record.Damaged(key, err))
		}
	}
}

// Entry loads an entry, which does not exist if it is unknown here.
func (tx *Tx) Entry(id folder.NodeID) *record.Entry {
	e, cached := tx.cache.entries[id]
	if !cached {
		e = tx.NewEntry(id)
		tx.load(e.Key(), func(data []byte) error { return e.Load(tx.cache.tree, data) })
	}
	return e
}

// Undisturbed reports, without loading it, that this transaction cannot have changed an entry.
func (tx *Tx) Undisturbed(entry folder.NodeID) bool {
	return !tx.inPieces && tx.cache.entries[entry] == nil
}

// NewEntry is Entry for an ID that was just made, and so is not stored.
func (tx *Tx) NewEntry(id folder.NodeID) *record.Entry {
	e := record.NewEntry(id)
	tx.cache.entries[id] = e
	return e
}

// Entries loads the entries whose IDs stand end to end in ids.
func (tx *Tx) Entries(ids []byte) []*record.Entry {
	entries := make([]*record.Entry, len(ids)/record.IDBytes)
	for i := range entries {
		entries[i] = tx.Entry(record.IDAt(ids, i*record.IDBytes))
	}
	return entries
}

// File loads a file, which does not exist if it is unknown here.
func (tx *Tx) File(id folder.NodeID) *record.File {
	x, cached := tx.cache.files[id]
	if !cached {
		x = &record.File{ID: id}
		tx.cache.files[id] = x
		tx.load(x.Key(), x.Load)
	}
	return x
}

// NewFile is File for an ID that was just made, and so is not stored.
func (tx *Tx) NewFile(id folder.NodeID, state record.FileState) *record.File {
	x := &record.File{ID: id, FileState: state}
	if tx.cache.files[id] = x; state.Kind == folder.Directory {
		tx.cache.dirs[id] = &record.Directory{ID: id}
	}
	return x
}

// Past loads a replaced version, which does not exist if it is unknown here.
func (tx *Tx) Past(file folder.NodeID, stamp folder.Stamp) *record.Past {
	key := record.PastKey(file, stamp)
	p, cached := tx.cache.pasts[key]
	if !cached {
		p = &record.Past{File: file, Version: record.Version{Stamp: stamp}}
		tx.cache.pasts[key] = p
		tx.load(key, p.Load)
	}
	return p
}

// Pasts loads the committed history of a file, oldest first.
func (tx *Tx) Pasts(file folder.NodeID) (pasts []*record.Past) {
	tx.Scan(record.IDKey(record.PastTable, file), "", func(key string, _ []byte) bool {
		pasts = append(pasts, tx.Past(file, folder.Stamp(record.LastID(key))))
		return true
	})
	return pasts
}

// Fact loads a fact, which does not exist if it was never set.
func (tx *Tx) Fact(name string) *record.Fact {
	t, cached := tx.cache.facts[name]
	if !cached {
		t = &record.Fact{Name: name}
		tx.cache.facts[name] = t
		tx.load(t.Key(), t.Load)
	}
	return t
}

// Record loads the record with the given key, which is not empty.
func (tx *Tx) Record(key string) record.Record {
	switch id := record.KeyID(key); key[:1] {
	case record.EntryTable:
		return tx.Entry(id)
	case record.FileTable:
		return tx.File(id)
	case record.PastTable:
		return tx.Past(id, folder.Stamp(record.LastID(key)))
	}
	return tx.Fact(key[1:])
}

// Directory loads what the index knows of a directory's children.
func (tx *Tx) Directory(id folder.NodeID) *record.Directory {
	dir, cached := tx.cache.dirs[id]
	if !cached {
		dir = &record.Directory{ID: id}
		tx.cache.dirs[id] = dir
		tx.load(dir.Key(), dir.Load)
	}
	return dir
}
