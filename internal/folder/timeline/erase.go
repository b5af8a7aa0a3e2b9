package timeline

import (
	"bytes"
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// forgetReclaimed follows the files that the commit reclaims before their time.
//
// One that was deleted for good leaves the past too, with its names. Directories stay,
// since what has left them alive needs a path. One that a save or an equal file has
// absorbed stays in the past, but the file that took its bytes answers for them.
func (l *Log) forgetReclaimed() error {
	var tree *crdt.Tree // only lends its rules to the entries
	for _, c := range l.staged.changes {
		if c.key[:1] != record.EntryTable || c.before == nil || c.after != nil {
			continue
		}
		if tree == nil {
			tree = crdt.New(crdt.Config{PreviousParents: record.PreviousParents})
		}
		e := record.NewEntry(record.KeyID(c.key))
		if e.Load(tree, c.before) != nil || e.IsDir() {
			continue
		}
		file := l.staged.find(record.IDKey(record.FileTable, e.File))
		fileGoes := file != nil && file.after == nil
		var err error
		switch {
		case e.Flagged(e.Place(), record.Purged):
			if err = l.eraseEntry(tree, e.ID); err == nil && fileGoes {
				err = l.eachImage(file.key, l.drop)
			}
		case e.Flagged(e.Place(), record.Automatic) && fileGoes && !l.staged.histories[e.File]:
			err = l.eachImage(file.key, l.release)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) eachImage(key string, visit func(image)) error {
	images, err := imagesOf(l.Storage, key)
	for _, i := range images {
		visit(i)
	}
	return err
}

func (l *Log) drop(i image) {
	l.Storage.Delete(imageKey(i.key, i.until))
	l.Storage.Delete(changeKey(i.until, i.key))
}

func (l *Log) release(i image) {
	i.released = true
	l.Storage.Set(imageKey(i.key, i.until), i.encode())
}

func (l *Log) eraseEntry(tree *crdt.Tree, id folder.NodeID) error {
	l.edition.Erasures++
	slots := map[folder.Name]bool{}
	err := l.eachImage(record.IDKey(record.EntryTable, id), func(i image) {
		if e := record.NewEntry(id); e.Load(tree, i.value) == nil && !e.Slot.Dir.IsZero() {
			slots[e.Slot] = true
		}
		l.drop(i)
	})
	for slot := range slots {
		err = cmp.Or(err, l.eraseFromSlot(slot, id))
	}
	return err
}

// eraseFromSlot takes an entry out of the images of a slot, and drops those that then
// tell of no change.
func (l *Log) eraseFromSlot(slot folder.Name, entry folder.NodeID) error {
	key := record.SlotKey(slot)
	images, err := imagesOf(l.Storage, key)
	next, getErr := l.Get(key)
	next = shared(key, next)
	for n := len(images) - 1; n >= 0; n-- {
		i := images[n]
		switch rest := withoutEntry(i.value, entry); {
		case bytes.Equal(rest, next):
			l.drop(i)
			if others := changeKey(i.until, record.IDKey(record.SlotTable, slot.Dir)); first(l.Storage, others, "") == "" {
				l.drop(image{key: record.IDKey(record.DirTable, slot.Dir), until: i.until})
			}
		case len(rest) < len(i.value):
			l.Storage.Set(imageKey(key, i.until), image{value: rest}.encode())
			next = rest
		default:
			next = rest
		}
	}
	return cmp.Or(err, getErr)
}
