package timeline

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Oldest returns the moment before which to forget so that the log shrinks by some bytes,
// but to no fewer than floor. It returns 0 if the log is no larger than that.
func Oldest(state folder.Reader, bytes, floor int64) (moment folder.Time, err error) {
	type weighed struct {
		until folder.Time
		bytes int64
	}
	var images []weighed
	var total int64
	err = state.Scan(record.ImageTable, record.ImageTable, func(stored string, data []byte) bool {
		// Each image has a key as long as its own in ChangeTable.
		image := weighed{timeAt(stored, len(stored)-timeBytes), int64(2*len(stored) + len(data))}
		images, total = append(images, image), total+image.bytes
		return true
	})
	slices.SortFunc(images, func(a, b weighed) int { return cmp.Compare(a.until, b.until) })
	bytes = min(bytes, total-floor)
	for i := 0; i < len(images) && bytes > 0; i++ {
		moment, bytes = images[i].until, bytes-images[i].bytes
	}
	return moment, err
}
