package timeline

import (
	"bytes"
	"cmp"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Past is a folder.Reader of the keys as they were at a moment within the log's reach,
// after the changes of that moment. It has no trash, history or wants. Its facts are the
// present ones.
type Past struct {
	state folder.Reader
	at    folder.Time
	// firsts has the time of the first change of each key since, up to the time followed.
	// That spares a search for each key's image. It is nil if the changes are too many.
	firsts   map[string]folder.Time
	followed folder.Time
}

// NewPast returns the past that state has of a moment. Call Follow or Changed before
// reading it.
func NewPast(state folder.Reader, at folder.Time) *Past {
	return &Past{state: state, at: at, firsts: map[string]folder.Time{}, followed: at + 1}
}

// Follow takes in the changes since it was last called. It must follow any commit to the
// state before the next read.
func (p *Past) Follow() error {
	const maxChanges = 24 << 10 // about 10 ms and 2 MiB
	changes := 0
	return p.follow(func(string, bool) bool {
		changes++
		return max(changes, len(p.firsts)) < maxChanges
	})
}

// follow visits the new changes, and gives up on firsts if visit returns false.
func (p *Past) follow(visit func(key string, first bool) bool) error {
	if p.firsts == nil {
		return nil
	}
	return p.state.Scan(record.ChangeTable, changeKey(p.followed, ""), func(stored string, _ []byte) bool {
		at, key := splitChangeKey(stored)
		_, met := p.firsts[key]
		if p.followed = at; !met {
			p.firsts[key] = at
		}
		if !visit(key, !met) {
			p.firsts = nil
		}
		return p.firsts != nil
	})
}

// Get implements folder.Reader.
func (p *Past) Get(key string) ([]byte, error) {
	if key[:1] == record.FactTable {
		return p.state.Get(key)
	}
	if !logged(key) {
		return nil, nil
	}
	if found, err := p.imageOf(key); found != nil || err != nil {
		return cmp.Or(found, &image{}).value, err
	}
	value, err := p.state.Get(key)
	return shared(key, value), err
}

// imageOf returns the first image of a key after the moment, or nil.
func (p *Past) imageOf(key string) (found *image, err error) {
	if p.firsts != nil {
		until, changed := p.firsts[key]
		if !changed {
			return nil, nil
		}
		if data, err := p.state.Get(imageKey(key, until)); data != nil || err != nil {
			return new(decodeImage(imageKey(key, until), data)), err
		}
	}
	err = p.state.Scan(imagePrefix(key), imageKey(key, p.at+1), func(stored string, data []byte) bool {
		found = new(decodeImage(stored, data))
		return false
	})
	return found, err
}

// Scan implements folder.Reader.
func (p *Past) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	if prefix[:1] == record.FactTable {
		return p.state.Scan(prefix, from, visit)
	}
	if !hasImages(prefix) {
		return nil
	}
	from = max(from, prefix)
	present := pager{state: p.state, prefix: prefix, from: from, read: func(key string, value []byte) (image, bool) {
		return image{key: key, value: shared(key, bytes.Clone(value))}, true
	}}
	var decided string // the last key for which the image was found
	images := pager{state: p.state, prefix: record.ImageTable + prefix, from: record.ImageTable + from, read: func(stored string, data []byte) (image, bool) {
		i := decodeImage(stored, nil)
		if i.until <= p.at || i.key == decided || i.key < from {
			return i, false
		}
		decided = i.key
		return decodeImage(stored, data), true
	}}
	for {
		is, below := present.peek(""), ""
		if is != nil { // or each page of a listing would read all earlier images that follow it
			below = imageKey(is.key, endOfTime) + endOfKey
		}
		was := images.peek(below)
		if err := cmp.Or(present.err, images.err); err != nil || is == nil && was == nil {
			return err
		}
		next := was
		if was == nil || is != nil && is.key < was.key {
			next = is
		}
		present.skip(next.key)
		images.skip(next.key)
		if next.value != nil && !visit(next.key, next.value) {
			return nil
		}
	}
}

// pager reads a range of keys a page at a time, so that two can be walked together.
type pager struct {
	state        folder.Reader
	prefix, from string // from is "" after the last page
	read         func(key string, value []byte) (item image, wanted bool)

	page []image
	size int
	err  error
}

// peek returns the next item, or nil. Unless below is "", it need not look beyond that key.
func (p *pager) peek(below string) *image {
	for len(p.page) == 0 && p.from != "" && (below == "" || p.from < below) {
		p.readPage()
	}
	if len(p.page) == 0 {
		return nil
	}
	return &p.page[0]
}

func (p *pager) readPage() {
	const firstPage, maxPage = 32, 1024
	from, scanned := p.from, 0
	p.from, p.page, p.size = "", nil, min(max(4*p.size, firstPage), maxPage)
	p.err = p.state.Scan(p.prefix, from, func(key string, value []byte) bool {
		if scanned++; scanned > p.size {
			p.from = key
		} else if item, wanted := p.read(key, value); wanted {
			p.page = append(p.page, item)
		}
		return p.from == ""
	})
}

func (p *pager) skip(key string) {
	if len(p.page) > 0 && p.page[0].key == key {
		p.page = p.page[1:]
	}
}

// Changed returns the names and the files that have changed since, each once. It reads
// only those changes, and takes the place of Follow for a state that stays as it is.
func (p *Past) Changed() (changed folder.Changes, err error) {
	err = p.follow(func(key string, first bool) bool {
		switch {
		case !first || key == "":
		case key[:1] == record.SlotTable && record.AfterID(key) != "":
			changed.Names = append(changed.Names, record.SlotOf(key))
		case key[:1] == record.FileTable:
			changed.Files = append(changed.Files, record.KeyID(key))
		}
		return true
	})
	return changed, err
}
