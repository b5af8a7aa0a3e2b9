package batch

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// TakeLive returns the next live batch. Its Part is nil if there is nothing to
// send, or more than maxBytes; others then get those changes by catch-up.
func TakeLive(tx *txn.Tx, maxBytes int) (live folder.Live) {
	unsent := tx.TakeUnsent()
	if len(unsent.Keys) == 0 || maxBytes == 0 {
		return folder.Live{}
	}
	part := start(unsent.Needs, unsent.Gives, nil)
	for _, r := range inOrderOfChange(tx, unsent.Keys) {
		if !r.Exists() || len(part) > maxBytes { // only a catch-up can tell that a record was reclaimed
			return folder.Live{}
		}
		part = part.Item(recordTag, record.Sent{Key: r.Key(), Dots: r.Meta().Dots, Shared: r.EncodeShared()}.Encode())
		for _, v := range versions(r) {
			if v.Stamp.Origin == tx.Config.Origin && v.Stamp.Compare(unsent.After) > 0 && v.Content.Stored() {
				live.Content = append(live.Content, v.Content)
			}
		}
	}
	if live.Part = part.Bool(lastTag, true); len(live.Part) > maxBytes {
		return folder.Live{}
	}
	return live
}

// inOrderOfChange loads each record once, at the place of its last change. So a
// past comes before the file that no longer has it as a head.
func inOrderOfChange(tx *txn.Tx, keys []string) (records []record.Record) {
	loaded := make(map[string]bool, len(keys))
	for _, key := range slices.Backward(keys) {
		if !loaded[key] {
			loaded[key] = true
			records = append(records, tx.Record(key))
		}
	}
	slices.Reverse(records)
	return records
}

func versions(r record.Record) []record.Version {
	switch r := r.(type) {
	case *record.File:
		return r.Heads
	case *record.Past:
		return []record.Version{r.Version}
	}
	return nil
}
