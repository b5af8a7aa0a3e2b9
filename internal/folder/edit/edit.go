// Package edit makes the changes that a person asks for on this device. System
// calls and commands are built from its Editor's methods, each of which leaves a
// valid tree and an index that can be read.
package edit

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/judge"
	"github.com/movefs/movefs/internal/folder/local"
	"github.com/movefs/movefs/internal/folder/merge"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
	"github.com/movefs/movefs/internal/folder/wants"
)

// Editor changes one replica.
type Editor struct {
	tx       *txn.Tx
	index    *index.Index
	wants    *wants.Tracker
	views    *view.Views
	repairer *merge.Repairer
	keeper   *local.Keeper
	judge    *judge.Judge
	moves    *moves
	outcomes *outcomes
}

// New returns the editor of a replica.
func New(tx *txn.Tx, ix *index.Index, w *wants.Tracker, views *view.Views, repairer *merge.Repairer, keeper *local.Keeper, j *judge.Judge) *Editor {
	m := &moves{tx, ix, w}
	return &Editor{tx, ix, w, views, repairer, keeper, j, m, &outcomes{tx, ix, w, views.Items, repairer, m}}
}

// step is how every edit is made. It first records the derived outcomes that a
// change to the subject would disturb, and afterwards repairs and indexes.
func (ed *Editor) step(s subject, change func()) {
	ed.outcomes.record(s)
	change()
	ed.repairer.Run()
}

// Own returns the entry of something that _conflicts keeps, ready to be moved,
// deleted or written to. A version becomes a file of its own.
func (ed *Editor) Own(it view.Item) *record.Entry {
	ed.step(subject{item: &it}, func() {})
	return ed.tx.Entry(it.ID)
}

// Dismiss closes the note on e, and those below it that it stands for.
func (ed *Editor) Dismiss(e *record.Entry) {
	ed.step(subject{}, func() { ed.moves.closeNotes(e) })
}

// Discard resolves a conflict in favour of what has the name. That choice counts
// as work on the winner, so that it survives someone else choosing the loser.
func (ed *Editor) Discard(it view.Item, by folder.Caller) {
	if it.Note {
		ed.Dismiss(it.Entry)
		return
	}
	winner := ed.views.Conflicts.Rival(it)
	e := ed.Own(it)
	if winner != nil && !winner.IsDir() && !e.IsLocal() && ed.index.Holder(winner.Slot) == winner {
		ed.step(subject{}, func() { ed.moves.restate(winner, 0) })
	}
	ed.DeleteTree(e, by)
}
