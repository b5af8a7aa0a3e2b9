package engine

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Digest sums up a state that does not change meanwhile. It covers what all
// replicas with one vector agree on: where each entry is that is not deleted, the
// versions and attributes of its file, the versions that no delete has seen, and
// the facts. It leaves out what is local; trash and history, which each device expires by itself,
// and unknown fields, which an older build drops.
func Digest(state folder.Reader) (folder.Digest, error) {
	progress, err := record.ReadProgress(state)
	d := digester{state: state, tree: crdt.New(crdt.Config{PreviousParents: record.PreviousParents})}
	err = cmp.Or(err, scan(state, record.EntryTable, "", d.entry), scan(state, record.FileTable, "", d.file), scan(state, record.FactTable, "", d.fact))
	return folder.Digest{Vector: progress.Vector.Digest(), Records: d.sum}, err
}

type digester struct {
	state folder.Reader
	tree  *crdt.Tree // only lends its rules to the entries
	sum   [16]byte
	item  []byte
}

// add takes in the item that was built for a key.
func (d *digester) add(key string) {
	hash := chunk.Sum(append(append(d.item, key...), d.sum[:]...))
	d.sum, d.item = [16]byte(hash[:16]), d.item[:0]
}

func (d *digester) stamp(s folder.Stamp) { d.item = record.AppendID(d.item, s) }

func (d *digester) entry(key string, value []byte) error {
	e := record.NewEntry(record.KeyID(key))
	if err := e.Load(d.tree, value); err != nil {
		return record.Damaged(key, err)
	}
	if !e.Exists() || e.Deleted() || e.IsLocal() {
		return nil
	}
	d.stamp(e.Place().Stamp)
	d.add(key)
	return nil
}

func (d *digester) file(key string, value []byte) error {
	x, err := loadFile(key, value)
	if err != nil || !x.Exists() || x.IsLocal() || x.ID != crdt.Root && !x.UnseenVersion() && x.Links.Live == 0 && !d.firstIsLive(x) {
		return err
	}
	for _, v := range x.Heads {
		d.stamp(v.Stamp)
	}
	d.stamp(x.LastChange().Stamp)
	d.add(key)
	return nil
}

// firstIsLive is asked only of directories, and of files whose versions a delete has seen.
func (d *digester) firstIsLive(x *record.File) bool {
	e := record.NewEntry(x.ID)
	value, err := d.state.Get(e.Key())
	return err == nil && e.Load(d.tree, value) == nil && e.Exists() && !e.Deleted() // the scan of the entries reports errors
}

func (d *digester) fact(key string, value []byte) error {
	var t record.Fact
	if err := t.Load(value); err != nil {
		return record.Damaged(key, err)
	}
	d.stamp(t.Stamp)
	d.add(key)
	return nil
}
