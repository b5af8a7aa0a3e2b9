package folder

import (
	"slices"

	"github.com/movefs/movefs/internal/wire"
)

// record is an entry, a file, a past or a fact.
type record interface {
	key() string
	meta() *header
	exists() bool
	// vacant reports whether there is nothing to store.
	vacant() bool
	// encodeShared returns the replicated part. Equal states give equal bytes.
	encodeShared() wire.Message
	// encodeLocal appends what stays on this device, with tags from 10.
	encodeLocal(wire.Message) wire.Message
}

// header is what all records have.
type header struct {
	dots dots
	due  Time // when it went in dueTable, or 0

	dirty   bool // to be stored by this transaction
	touched bool // and to be sent: it gets a new dot
}

func (h *header) meta() *header { return h }

// The fields of a stored record. A record on the wire has no due, and a key.
const (
	sharedTag = 1
	dotsTag   = 2
	dueTag    = 3
	keyTag    = 4
)

func encodeStored(r record) []byte {
	var shared wire.Message
	if r.exists() {
		shared = r.encodeShared()
	}
	m := make(wire.Message, 0, len(shared)+96).Item(sharedTag, shared)
	return r.encodeLocal(m.Bytes(dotsTag, r.meta().dots.encode()).Int(dueTag, int64(r.meta().due)))
}

// decodeStored reads the header and returns the replicated part, still encoded.
// It hands each further field to other, which may be nil.
func decodeStored(d *wire.Decoder, data []byte, h *header, other func(*wire.Decoder, wire.Field)) (shared []byte) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case sharedTag:
			shared = field.Bytes
		case dotsTag:
			var err error
			if h.dots, err = decodeDots(field.Bytes); err != nil {
				d.Failf("bad dots")
			}
		case dueTag:
			h.due = Time(field.Int())
		default:
			if other != nil {
				other(d, field)
			}
		}
	}
	return shared
}

// keep has the transaction store r.
func (f *Folder) keep(r record) {
	if h := r.meta(); !h.dirty {
		h.dirty = true
		f.tx.dirty = append(f.tx.dirty, r)
	}
}

// touch has the transaction store r and send it to the other replicas.
func (f *Folder) touch(r record) {
	f.keep(r)
	r.meta().touched = true
}

// setDots replaces r's dots, in the index of changes too.
func (f *Folder) setDots(r record, next dots) {
	h := r.meta()
	for _, d := range h.dots {
		if !slices.Contains(next, d) {
			f.remove(dotKey(d))
		}
	}
	for _, d := range next {
		if !slices.Contains(h.dots, d) {
			f.set(dotKey(d), []byte(r.key()))
		}
	}
	h.dots = next
}

// atOnce is the due time of a record that need not wait out the retention.
const atOnce Time = 1

// setDue lists r for reclaiming, counted from the given time, or with 0 unlists it.
func (f *Folder) setDue(r record, due Time) {
	h := r.meta()
	if h.due == due {
		return
	}
	if h.due != 0 {
		f.remove(dueTable + uintString(uint64(h.due)) + r.key())
	}
	if due != 0 {
		f.set(dueTable+uintString(uint64(due))+r.key(), present())
	}
	h.due = due
	f.keep(r)
}

// dueNow is the due time of a record whose retention starts now. It is counted
// on this device's clock, so that another's wrong clock expires nothing here.
func (f *Folder) dueNow() Time { return max(f.config.Now(), atOnce+1) }

// present is the value of a key that only has to exist.
func present() []byte { return []byte{1} }
