package timeline

import (
	"bytes"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// image is what a key held until some time.
type image struct {
	key   string
	until folder.Time
	value []byte // nil if the key was absent
	// released is set if the content that value names is no longer kept for it.
	released bool
}

// An image is stored as one of these bytes, and then its value.
const (
	keepsContent    = 0
	releasedContent = 1
)

func (i image) encode() []byte {
	data := append(append(make([]byte, 0, 1+len(i.value)), keepsContent), i.value...)
	if i.released {
		data[0] = releasedContent
	}
	return data
}

func decodeImage(storedKey string, data []byte) image {
	end := max(len(storedKey)-timeBytes-len(endOfKey), len(record.ImageTable))
	i := image{key: storedKey[len(record.ImageTable):end], until: timeAt(storedKey, len(storedKey)-timeBytes)}
	if len(data) > 1 {
		i.value, i.released = bytes.Clone(data[1:]), data[0] == releasedContent
	}
	return i
}

const (
	timeBytes = 8
	// endOfKey has the images of a name sort before those of any longer one.
	endOfKey = "\x00"

	endOfTime folder.Time = 1<<63 - 1
)

func timeString(t folder.Time) string { return record.UintString(uint64(t)) }

func timeAt[B string | []byte](b B, offset int) folder.Time {
	return folder.Time(record.UintAt(b, max(offset, 0)))
}

func imagePrefix(key string) string { return record.ImageTable + key + endOfKey }

func imageKey(key string, until folder.Time) string { return imagePrefix(key) + timeString(until) }

func changeKey(at folder.Time, key string) string { return record.ChangeTable + timeString(at) + key }

func splitChangeKey(stored string) (at folder.Time, key string) {
	return timeAt(stored, len(record.ChangeTable)), stored[min(len(stored), len(record.ChangeTable)+timeBytes):]
}

// hasImages reports whether the log covers the table of a key or a prefix.
func hasImages(key string) bool {
	switch key[:1] {
	case record.EntryTable, record.FileTable, record.SlotTable, record.DirTable, record.LinkTable, record.ConflictTable:
		return true
	}
	return false
}

// logged reports whether a key has a say in what the shared folder shows.
func logged(key string) bool {
	return hasImages(key) && (key[:1] == record.ConflictTable || !folder.IsLocal(record.KeyID(key)))
}

// shared returns a key's value without the local entries that a slot may list.
func shared(key string, value []byte) []byte {
	for key[:1] == record.SlotTable && len(value) >= record.IDBytes && folder.IsLocal(record.IDAt(value, 0)) {
		value = value[record.IDBytes:] // they come first
	}
	if len(value) == 0 {
		return nil
	}
	return value
}

// withoutEntry returns a slot's value without one of its entries.
func withoutEntry(ids []byte, entry folder.NodeID) (rest []byte) {
	for id := range slices.Chunk(ids, record.IDBytes) {
		if record.IDAt(id, 0) != entry {
			rest = append(rest, id...)
		}
	}
	return rest
}

// imagesOf returns all images of a key, oldest first.
func imagesOf(state folder.Reader, key string) (images []image, err error) {
	err = state.Scan(imagePrefix(key), imagePrefix(key), func(stored string, data []byte) bool {
		images = append(images, decodeImage(stored, data))
		return true
	})
	return images, err
}

// first returns the lowest key that has the prefix and is not below from, or "". An
// error reads as none, and is met again by whoever reads on.
func first(state folder.Reader, prefix, from string) (found string) {
	_ = state.Scan(prefix, max(prefix, from), func(key string, _ []byte) bool {
		found = key
		return false
	})
	return found
}
