package txn

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Commit ends the transaction. If it returns an error, call Abandon.
func (tx *Tx) Commit() error {
	tx.commit(true)
	tx.inPieces = false
	return tx.failure
}

// Abandon takes back all that is uncommitted, and clears the error.
func (tx *Tx) Abandon() {
	undo := tx.wrote || len(tx.change.Records) > 0 || tx.failure != nil
	tx.change, tx.news, tx.failure, tx.wrote, tx.inPieces = Change{}, folder.News{}, nil, false, false
	if undo {
		tx.storage.Rollback()
		tx.cache.tree = nil // it remembers where to look for cycles
		tx.DropCache()
		tx.loadLedger()
		tx.failure = nil // the next Begin tries again
	}
}

// AllowPieces lets Spill commit parts of this transaction. It is for work that
// may not fit in memory, and that the caller repeats after a crash or an error.
func (tx *Tx) AllowPieces() { tx.inPieces = true }

// Overflowing reports whether Spill would commit.
func (tx *Tx) Overflowing() bool { return tx.inPieces && tx.cache.full() }

// Spill calls CommitPiece if pieces are allowed and the cache is full.
func (tx *Tx) Spill() {
	if tx.Overflowing() {
		tx.CommitPiece()
	}
}

// CommitPiece commits the work so far. No pointer to a record outlives it.
func (tx *Tx) CommitPiece() {
	tx.commit(false)
	tx.DropCache()
}

// TakeNews returns and clears the news of the commits so far.
func (tx *Tx) TakeNews() folder.News {
	news := tx.told
	tx.told = folder.News{}
	return news
}

// Tell adds to the news of the transaction, which is told once that is committed.
func (tx *Tx) Tell(news folder.News) { tx.news.Add(news) }

func (tx *Tx) commit(last bool) {
	tx.addCompanions()
	tx.observer(&tx.change, last)
	sent := tx.writeRecords()
	for _, dir := range tx.change.Directories {
		tx.Set(dir.Key(), dir.Encode())
		dir.Dirty = false
	}
	tx.change = Change{emptied(tx.change.Records), emptied(tx.change.Directories), emptied(tx.change.Names)}
	if tx.failure == nil && tx.wrote {
		tx.Fail(tx.storage.Commit())
	}
	if tx.failure != nil {
		return
	}
	tx.outbox.add(sent)
	tx.news.Live = len(sent) > 0
	tx.told.Add(tx.news)
	tx.news, tx.wrote = folder.News{}, false
}

func emptied[T any](list []T) []T {
	clear(list)
	return list[:0]
}

// addCompanions touches what must be sent along with the touched records.
//
// An entry that is or was deleted travels with its file. Another replica may have
// reclaimed both, and could do nothing with the entry alone. And an origin's first
// change comes with the fact that says whose origin it is.
func (tx *Tx) addCompanions() {
	sending := false
	for _, r := range tx.change.Records {
		if !r.Meta().Touched || !r.Exists() || record.IsLocal(r) {
			continue
		}
		sending = true
		if e, isEntry := r.(*record.Entry); isEntry && e.EverDeleted() {
			tx.Touch(tx.File(e.File))
		}
	}
	if me := tx.Config.Origin; sending && tx.ledger.Vector[me] == 0 {
		tx.SetFact(record.OriginFact(me), tx.Author(me).Encode())
	}
}

// writeRecords stores the changed records, and returns the keys of those to send.
func (tx *Tx) writeRecords() (sent []string) {
	me := tx.Config.Origin
	seq := tx.ledger.Vector[me]
	for _, r := range tx.change.Records {
		h, key := r.Meta(), r.Key()
		if record.IsLocal(r) {
			tx.news.Local = true
		} else if h.Touched && r.Exists() {
			seq++
			tx.SetDots(r, folder.Dots{{Origin: me, Seq: seq}})
			sent = append(sent, key)
		}
		if r.Vacant() {
			tx.Remove(key)
		} else {
			tx.Set(key, record.Encode(r))
		}
		h.Dirty, h.Touched = false, false
		r.Committed()
	}
	if len(sent) > 0 {
		tx.advance(me, seq)
	}
	return sent
}
