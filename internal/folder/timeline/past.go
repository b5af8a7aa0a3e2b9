package timeline

import (
	"bytes"
	"cmp"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Past is a folder.Reader of the keys as they were at a moment within the log's reach,
// after the changes of that moment. It has no trash, history or wants. Its facts are the
// present ones. Later changes to the state do not alter it.
type Past struct {
	State folder.Reader
	At    folder.Time
}

// Get implements folder.Reader.
func (p Past) Get(key string) ([]byte, error) {
	if key[:1] == record.FactTable {
		return p.State.Get(key)
	}
	if !logged(key) {
		return nil, nil
	}
	var found *image
	err := p.State.Scan(imagePrefix(key), imageKey(key, p.At+1), func(stored string, data []byte) bool {
		found = new(decodeImage(stored, data))
		return false
	})
	if found != nil {
		return found.value, err
	}
	value, getErr := p.State.Get(key)
	return shared(key, value), cmp.Or(err, getErr)
}

// Scan implements folder.Reader.
func (p Past) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	if prefix[:1] == record.FactTable {
		return p.State.Scan(prefix, from, visit)
	}
	if !hasImages(prefix) {
		return nil
	}
	from = max(from, prefix)
	present := pager{state: p.State, prefix: prefix, from: from, read: func(key string, value []byte) (image, bool) {
		return image{key: key, value: shared(key, bytes.Clone(value))}, true
	}}
	var decided string // the last key for which the image was found
	images := pager{state: p.State, prefix: record.ImageTable + prefix, from: record.ImageTable + from, read: func(stored string, data []byte) (image, bool) {
		i := decodeImage(stored, nil)
		if i.until <= p.At || i.key == decided || i.key < from {
			return i, false
		}
		decided = i.key
		return decodeImage(stored, data), true
	}}
	for {
		is, was := present.peek(), images.peek()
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

func (p *pager) peek() *image {
	const firstPage, maxPage = 8, 1024
	if len(p.page) == 0 && p.from != "" {
		from := p.from
		p.from, p.page, p.size = "", nil, min(max(4*p.size, firstPage), maxPage)
		p.err = p.state.Scan(p.prefix, from, func(key string, value []byte) bool {
			if len(p.page) == p.size {
				p.from = key
			} else if item, wanted := p.read(key, value); wanted {
				p.page = append(p.page, item)
			}
			return p.from == ""
		})
	}
	if len(p.page) == 0 {
		return nil
	}
	return &p.page[0]
}

func (p *pager) skip(key string) {
	if len(p.page) > 0 && p.page[0].key == key {
		p.page = p.page[1:]
	}
}

// Changed returns the names and the files that have changed since, each once. It
// reads only those changes.
func (p Past) Changed() (changed folder.Changes, err error) {
	seen := map[string]bool{}
	err = p.State.Scan(record.ChangeTable, changeKey(p.At+1, ""), func(stored string, _ []byte) bool {
		switch _, key := splitChangeKey(stored); {
		case key == "" || seen[key]:
		case key[:1] == record.SlotTable && record.AfterID(key) != "":
			changed.Names, seen[key] = append(changed.Names, record.SlotOf(key)), true
		case key[:1] == record.FileTable:
			changed.Files, seen[key] = append(changed.Files, record.KeyID(key)), true
		}
		return true
	})
	return changed, err
}
