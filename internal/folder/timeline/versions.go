package timeline

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Versions visits the versions with stored content that the log keeps and their files
// no longer hold, file by file. State must not change meanwhile.
func Versions(state folder.Reader, visit func(folder.Shown) error) (failure error) {
	var file fileVersions
	prefix := record.ImageTable + record.FileTable
	err := state.Scan(prefix, prefix, func(stored string, data []byte) bool {
		i := decodeImage(stored, data)
		if i.key != file.key {
			failure = file.visit(state, visit)
			file = fileVersions{key: i.key}
		}
		file.add(i)
		return failure == nil
	})
	if err := cmp.Or(err, failure); err != nil {
		return err
	}
	return file.visit(state, visit)
}

// fileVersions gathers the versions in the images of one file.
type fileVersions struct {
	key      string
	previous folder.Time // the end of the last image
	shown    []folder.Shown
	places   map[folder.Stamp]int
}

func (f *fileVersions) add(i image) {
	for _, v := range versionsIn(i.value) {
		if i.released || !v.Content.Stored() {
			continue
		}
		place, known := f.places[v.Stamp]
		if !known {
			if place = len(f.shown); f.places == nil {
				f.places = map[folder.Stamp]int{}
			}
			f.places[v.Stamp] = place
			f.shown = append(f.shown, folder.Shown{File: record.KeyID(f.key), Version: v.Stamp, Content: v.Content, From: cmp.Or(f.previous, v.At)})
		}
		f.shown[place].Until = append(f.shown[place].Until, i.until)
	}
	f.previous = i.until
}

func (f *fileVersions) visit(state folder.Reader, visit func(folder.Shown) error) error {
	if len(f.shown) == 0 {
		return nil
	}
	value, err := state.Get(f.key)
	held := versionsIn(value)
	for _, s := range f.shown {
		if err == nil && !slices.ContainsFunc(held, func(v record.Version) bool { return v.Stamp == s.Version }) {
			err = visit(s)
		}
	}
	return err
}

// versionsIn returns the versions of a stored file, or none if it cannot be read.
func versionsIn(value []byte) []record.Version {
	var x record.File
	if x.Load(value) != nil {
		return nil
	}
	if x.StandIn != nil && x.Head(x.StandIn.Stamp) == nil {
		return append(x.Heads, *x.StandIn)
	}
	return x.Heads
}

// Release has the log keep the content of these versions no longer. The past still
// lists their files.
func (l *Log) Release(versions []folder.Shown) error {
	for _, s := range versions {
		for _, until := range s.Until {
			key := imageKey(record.IDKey(record.FileTable, s.File), until)
			data, err := l.Get(key)
			if err != nil {
				l.Rollback()
				return err
			}
			if data != nil {
				l.release(decodeImage(key, data))
			}
		}
	}
	return l.Commit()
}
