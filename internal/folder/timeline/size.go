package timeline

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Midpoint returns the moment before which to forget so that the log shrinks by half, but
// to no fewer bytes than floor. It returns 0 if the log is no larger than that.
func Midpoint(state folder.Reader, floor int64) (moment folder.Time, err error) {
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
	excess := min(total/2, total-floor)
	for i := 0; i < len(images) && excess > 0; i++ {
		moment, excess = images[i].until, excess-images[i].bytes
	}
	return moment, err
}
