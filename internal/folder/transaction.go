package folder

// transaction is the work in hand.
type transaction struct {
	// failure is the first storage error. Reads give empty answers after it, so
	// callers need not check each one: the transaction cannot commit.
	failure error
	wrote   bool
	wall    Time
	dirty   []record

	toCheck      []NodeID // entries for repair
	toPlace      []NodeID // entries for the index
	filesToIndex []NodeID
	gives        Vector // of the batch being merged
	// senderHas is the vector of a sender of all its records, and otherwise nil.
	senderHas Vector
	merging   bool // a received batch is not all in yet
	piecewise bool // may commit in pieces, as the caller repeats it after a crash

	// announce is set when the caller cannot know all that the change did.
	announce   bool
	news       News
	happenings []happening
}

// News is what has happened since the last TakeNews.
type News struct {
	Changes Changes
	Events  []Event
	Vector  bool // the vector grew
	Live    bool // TakeLive has something
	Facts   bool // a fact that SetFact can set changed
	Wants   bool // there is a new Want
	AckDue  bool // Acknowledge has something to say
}

// TakeNews returns and clears the news.
func (f *Folder) TakeNews() News {
	news := f.news
	f.news = News{}
	return news
}

func (n *News) add(more News) {
	n.Changes.Names = append(n.Changes.Names, more.Changes.Names...)
	n.Changes.Files = append(n.Changes.Files, more.Changes.Files...)
	n.Events = append(n.Events, more.Events...)
	n.Vector, n.Live, n.Facts = n.Vector || more.Vector, n.Live || more.Live, n.Facts || more.Facts
	n.Wants, n.AckDue = n.Wants || more.Wants, n.AckDue || more.AckDue
}

// view runs a function that only reads.
func view[T any](f *Folder, read func() (T, error)) (T, error) {
	f.begin()
	result, err := read()
	if f.tx.failure != nil {
		var none T
		return none, f.abandon(err)
	}
	return result, err
}

// change runs edit, repairs and indexes what it did, and commits all or nothing.
func (f *Folder) change(edit func() error) error {
	f.begin()
	err := edit()
	if err == nil {
		f.settle()
		f.report()
		f.commit()
	}
	if err != nil || f.tx.failure != nil {
		return f.abandon(err)
	}
	f.tx = transaction{dirty: f.tx.dirty}
	return nil
}

// changeFile is change for an edit that returns the file to describe afterwards.
func (f *Folder) changeFile(edit func() (NodeID, error)) (Attr, error) {
	var id NodeID
	if err := f.change(func() (err error) { id, err = edit(); return err }); err != nil {
		return Attr{}, err
	}
	return f.Stat(id)
}

func (f *Folder) begin() {
	if f.cache.full() {
		f.resetCache()
	}
	if !f.ledger.loaded {
		f.loadLedger()
	}
}

// settle restores the invariants. The index must be settled before it is read.
func (f *Folder) settle() {
	f.repair()
	f.reindex()
}

// abandon takes back the transaction, and returns why.
func (f *Folder) abandon(err error) error {
	failure, changed := f.tx.failure, f.tx.wrote || len(f.tx.dirty) > 0
	f.tx = transaction{}
	if changed || failure != nil {
		f.storage.Rollback()
		f.cache.tree = nil
		f.resetCache()
		f.loadLedger()
		f.tx = transaction{}
	}
	if failure != nil {
		return failure
	}
	return err
}

// spill commits the work so far, if the caller allows it and the cache is full.
// No pointer to a record outlives it.
func (f *Folder) spill() {
	if f.tx.piecewise && f.cache.full() {
		f.breakCycles()
		f.commit()
		f.resetCache()
	}
}

func (f *Folder) commit() {
	sent := f.writeRecords()
	if f.tx.failure == nil && f.tx.wrote {
		f.fail(f.storage.Commit())
	}
	if f.tx.failure != nil {
		return
	}
	f.outbox.add(sent)
	f.tx.news.Live = len(sent) > 0
	if !f.tx.announce {
		f.tx.news.Changes = Changes{}
	}
	f.news.add(f.tx.news)
	f.tx.news, f.tx.wrote = News{}, false
}

// writeRecords stores the changed records, and returns the keys of those to send.
func (f *Folder) writeRecords() (sent []string) {
	me := f.config.Origin
	seq := f.ledger.vector[me]
	for i := 0; i < len(f.tx.dirty); i++ {
		r := f.tx.dirty[i]
		h, key := r.meta(), r.key()
		if h.touched && r.exists() {
			if seq++; seq == 1 {
				f.introduce()
			}
			f.setDots(r, dots{{me, seq}})
			sent = append(sent, key)
		}
		if r.vacant() {
			f.remove(key)
		} else {
			f.set(key, encodeStored(r))
		}
		h.dirty, h.touched = false, false
	}
	clear(f.tx.dirty)
	f.tx.dirty = f.tx.dirty[:0]
	if len(sent) > 0 {
		f.advance(me, seq)
	}
	f.writeDirectories()
	return sent
}

func (f *Folder) fail(err error) {
	if f.tx.failure == nil {
		f.tx.failure = err
	}
}

func (f *Folder) get(key string) []byte {
	value, err := f.storage.Get(key)
	f.fail(err)
	return value
}

func (f *Folder) scan(prefix, from string, visit func(key string, value []byte) bool) {
	f.fail(f.storage.Scan(prefix, max(prefix, from), visit))
}

// first returns the lowest key that scan would visit, or "".
func (f *Folder) first(prefix, from string) (found string) {
	f.scan(prefix, from, func(key string, _ []byte) bool {
		found = key
		return false
	})
	return found
}

// eachKey visits the keys that have the prefix. Unlike scan, visit may write.
func (f *Folder) eachKey(prefix string, visit func(key string)) {
	const page = 1024
	for from := prefix; f.tx.failure == nil; {
		var keys []string
		f.scan(prefix, from, func(key string, _ []byte) bool {
			keys = append(keys, key)
			return len(keys) < page
		})
		for _, key := range keys {
			visit(key)
		}
		if len(keys) < page {
			return
		}
		from = keys[page-1] + "\x00"
	}
}

func (f *Folder) set(key string, value []byte) {
	f.tx.wrote = true
	f.storage.Set(key, value)
}

func (f *Folder) remove(key string) {
	f.tx.wrote = true
	f.storage.Delete(key)
}
