package folder

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/wire"
)

// defaultCacheRecords bounds the cache between transactions, at about 16 MiB.
const defaultCacheRecords = 1 << 15

// cache holds decoded records. It is only ever dropped whole, so that the
// tree's pointers between nodes stay good.
type cache struct {
	limit   int
	tree    *crdt.Tree
	entries map[NodeID]*entry
	files   map[NodeID]*file
	dirs    map[NodeID]*directory
	pasts   map[string]*past
	facts   map[string]*fact
	authors map[crdt.Origin]author

	dirtyDirs []*directory
}

func (c *cache) full() bool {
	return len(c.entries)+len(c.files)+len(c.pasts)+len(c.facts) > c.limit
}

func (f *Folder) resetCache() {
	tree := f.cache.tree
	if tree == nil {
		tree = crdt.New(crdt.Config{
			PreviousParents: previousParents,
			Nodes:           func(id NodeID) *crdt.Node { return f.entry(id).node },
		})
	}
	tree.Forget()
	f.cache = cache{
		limit:   cmp.Or(f.config.CacheRecords, defaultCacheRecords),
		tree:    tree,
		entries: map[NodeID]*entry{},
		files:   map[NodeID]*file{},
		dirs:    map[NodeID]*directory{},
		pasts:   map[string]*past{},
		facts:   map[string]*fact{},
		authors: map[crdt.Origin]author{},
	}
}

// DropCache gives back the memory of decoded records.
func (f *Folder) DropCache() { f.resetCache() }

// previousParents is the paper's m. All replicas must agree on it.
const previousParents = 5

// load reads the record at key, if there is one.
func (f *Folder) load(key string, h *header, local func(*wire.Decoder, wire.Field), shared func(*wire.Decoder, []byte)) {
	data := f.get(key)
	if data == nil {
		return
	}
	var d wire.Decoder
	if state := decodeStored(&d, data, h, local); len(state) > 0 {
		shared(&d, state)
	}
	if d.Err() != nil {
		f.damaged(key, d.Err())
	}
}

// entry loads an entry; it does not exist if it is unknown here.
func (f *Folder) entry(id NodeID) *entry {
	if e, cached := f.cache.entries[id]; cached {
		return e
	}
	e := f.newEntry(id)
	f.load(e.key(), &e.header, e.decodeLocal, func(d *wire.Decoder, shared []byte) {
		s := decodeEntry(d, id, shared)
		e.kind, e.file, e.details = s.kind, s.file, s.details
		f.cache.tree.Restore(e.node, s.moves, s.marks)
	})
	return e
}

// newEntry is entry for an ID that is known not to be stored.
func (f *Folder) newEntry(id NodeID) *entry {
	e := &entry{id: id, node: crdt.NewNode(id)}
	f.cache.entries[id] = e
	return e
}

// file loads a file; it does not exist if it is unknown here.
func (f *Folder) file(id NodeID) *file {
	if x, cached := f.cache.files[id]; cached {
		return x
	}
	x := f.newFile(id)
	f.load(x.key(), &x.header, x.decodeLocal, func(d *wire.Decoder, shared []byte) { x.fileState = decodeFile(d, shared) })
	return x
}

// newFile is file for an ID that is known not to be stored.
func (f *Folder) newFile(id NodeID) *file {
	x := &file{id: id}
	f.cache.files[id] = x
	return x
}

// record loads the record with the given key.
func (f *Folder) record(key string) record {
	id := idAt(key[1:])
	switch key[:1] {
	case entryTable:
		return f.entry(id)
	case fileTable:
		return f.file(id)
	case pastTable:
		return f.past(id, Stamp(idAt(key[min(len(key), 1+idBytes):])))
	}
	return f.fact(key[1:])
}
