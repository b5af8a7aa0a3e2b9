// Package notice works out what a transaction did from the records that it stores:
// what a cache of the folder must drop, and the events that people see in the log.
// Code that changes the folder therefore announces nothing itself.
package notice

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Notices watches the commits of one replica.
type Notices struct {
	tx     *txn.Tx
	index  *index.Index
	events events

	call Foreseen // zero unless the transaction in hand is a system call
	// Quiet leaves out the events of the transaction in hand. Reset clears it.
	Quiet bool
	// Watchable limits the effects to those that someone may hear of. If it is nil there are none.
	Watchable folder.Watchable
}

// New has every commit of tx told in its news.
func New(tx *txn.Tx, ix *index.Index, views *view.Views) *Notices {
	n := &Notices{tx: tx, index: ix, events: events{tx: tx, index: ix, views: views}}
	tx.Observe(n.observe)
	return n
}

// Foresee says that the transaction in hand is a system call.
func (n *Notices) Foresee(call Foreseen) { n.call = call }

// Reset ends a transaction, whether it was committed or not.
func (n *Notices) Reset() { n.call, n.Quiet, n.events.happenings = Foreseen{}, false, nil }

func (n *Notices) observe(c *txn.Change, last bool) {
	var news folder.News
	if n.call == (Foreseen{}) || !n.foresees(c) {
		news.Changes = n.changes(c)
	}
	if n.call == (Foreseen{}) && !n.Quiet && n.Watchable != nil { // the kernel tells of a system call itself
		news.Changes.Effects = n.effects(c)
	}
	for _, r := range c.Records {
		if t, isFact := r.(*record.Fact); isFact && !record.ReservedFact(t.Name) {
			news.Facts = true
		} else if !n.Quiet {
			n.events.note(r)
		}
	}
	if last {
		news.Events = n.events.report()
	}
	n.tx.Tell(news)
}
