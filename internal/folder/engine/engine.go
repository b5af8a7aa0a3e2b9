// Package engine puts the parts of a folder together, and runs each call on them
// as one transaction. Calls that pass straight through are documented on the parts.
package engine

import (
	"cmp"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/fsck"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/judge"
	"github.com/movefs/movefs/internal/folder/local"
	"github.com/movefs/movefs/internal/folder/merge"
	"github.com/movefs/movefs/internal/folder/notice"
	"github.com/movefs/movefs/internal/folder/posix"
	"github.com/movefs/movefs/internal/folder/resolve"
	"github.com/movefs/movefs/internal/folder/restore"
	"github.com/movefs/movefs/internal/folder/timeline"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
	"github.com/movefs/movefs/internal/folder/wants"
)

// Folder is one replica's state. It is not safe for concurrent use.
type Folder struct {
	log       *timeline.Log
	tx        *txn.Tx
	index     *index.Index
	wants     *wants.Tracker
	views     *view.Views
	notices   *notice.Notices
	repairer  *merge.Repairer
	reclaimer *merge.Reclaimer
	merger    *merge.Merger
	judge     *judge.Judge
	editor    *edit.Editor
	calls     *edit.Calls
	restorer  *restore.Restorer
	resolver  *resolve.Resolver
	names     *posix.Names
	files     *posix.Files
}

// Open returns the folder kept in storage, which is empty for a new one.
func Open(storage folder.Storage, config folder.Config) (*Folder, error) {
	log, err := timeline.Open(storage, config.Now)
	if err != nil {
		return nil, err
	}
	tx := txn.New(log, config)
	f := &Folder{log: log, tx: tx, index: index.New(tx), wants: wants.New(tx)}
	f.views = view.New(tx, f.index)
	f.notices = notice.New(tx, f.index, f.views)
	keeper := local.New(tx, f.index, f.wants)
	f.repairer = merge.NewRepairer(tx, f.index, keeper)
	f.reclaimer = merge.NewReclaimer(tx, f.index, f.wants, keeper)
	f.merger = merge.NewMerger(tx, f.index, f.wants, f.repairer, f.reclaimer)
	f.judge = judge.New(tx, f.index, f.views)
	editor := edit.New(tx, f.index, f.wants, f.views, f.repairer, keeper, f.judge)
	f.editor, f.calls = editor, edit.NewCalls(editor, f.judge)
	f.restorer = restore.New(tx, f.index, f.views, editor)
	f.resolver = resolve.New(tx, f.index, f.views, editor, f.restorer)
	f.names = posix.NewNames(tx, f.index, f.views, editor, f.calls, f.restorer)
	f.files = posix.NewFiles(tx, f.index, f.views, editor)
	if tx.Begin(); tx.Err() != nil {
		return nil, tx.Err()
	}
	return f, nil
}

// read runs a function that only reads. A storage error outweighs its answer.
func read[T any](f *Folder, look func() (T, error)) (T, error) {
	f.tx.Begin()
	result, err := look()
	if failure := f.tx.Err(); failure != nil {
		f.tx.Abandon()
		var none T
		return none, failure
	}
	return result, err
}

// change runs work, and commits all of it or nothing.
func (f *Folder) change(work func() error) error {
	f.log.Begin()
	f.tx.Begin()
	defer f.notices.Reset()
	err := work()
	if err == nil {
		f.repairer.Run()
		err = f.tx.Commit()
	}
	if err != nil {
		err = cmp.Or(f.tx.Err(), err)
		f.tx.Abandon()
		f.index.Abandon()
	}
	return err
}

// changeFor is change for work that has a result.
func changeFor[T any](f *Folder, work func() (T, error)) (result T, err error) {
	err = f.change(func() (err error) {
		result, err = work()
		return err
	})
	if err != nil {
		var none T
		return none, err
	}
	return result, nil
}

// TakeNews returns and clears the news.
func (f *Folder) TakeNews() folder.News { return f.tx.TakeNews() }

// ReportEffects has the news include the effects on whatever is watchable, or none if that is nil.
func (f *Folder) ReportEffects(on folder.Watchable) { f.notices.Watchable = on }

// DropCache gives back the memory of decoded records, and of calls that are no longer recent.
func (f *Folder) DropCache() {
	f.tx.DropCache()
	f.calls.Expire()
}

// Check verifies the tree and compares the index with the records. It returns a
// sentence for each problem, and calls progress with the number of keys read.
func (f *Folder) Check(progress func(done int)) ([]string, error) {
	return read(f, func() ([]string, error) { return fsck.Check(f.tx, f.index, f.views, progress), nil })
}

// Reindex builds the index anew from the records, and repairs the tree. If it
// fails it must be repeated before the folder is used.
func (f *Folder) Reindex() error {
	return f.change(func() error {
		f.notices.Quiet = true
		f.log.Limit(timeline.Files)
		f.tx.AllowPieces()
		f.index.Clear()
		return nil
	})
}
