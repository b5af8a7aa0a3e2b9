package disk_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	namesPerWorker = 16
	// localSuffix ends a quarter of the names, so renames and saves cross the line both ways.
	localSuffix = ".local"
)

// files maps names to contents.
type files map[string]string

func (f files) String() string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(f)) {
		fmt.Fprintf(&out, " %s:%d", name, len(f[name]))
	}
	return out.String()
}

// worker changes the files that start with its prefix, and remembers what the
// mount has acknowledged. All workers share a directory, so that their requests
// contend with the invalidations for each other's changes.
type worker struct {
	dir, prefix string
	random      *rand.Rand

	acknowledged files
	attempted    files  // the outcome of the change in flight
	writing      string // the file that the change writes in place, if any
	changes      int
}

func (w *worker) name() string {
	n := w.random.IntN(namesPerWorker)
	if n%4 == 0 {
		return fmt.Sprint(w.prefix, n, localSuffix)
	}
	return fmt.Sprint(w.prefix, n)
}

// asOthersSee returns an idle worker that has made only the shared files of w.
func (w *worker) asOthersSee() *worker {
	shared := maps.Clone(w.acknowledged)
	maps.DeleteFunc(shared, func(name, _ string) bool { return strings.HasSuffix(name, localSuffix) })
	return &worker{prefix: w.prefix, acknowledged: shared, attempted: shared}
}

func (w *worker) path(name string) string { return filepath.Join(w.dir, name) }

func (w *worker) content() string {
	data := make([]byte, w.random.IntN(4<<w.random.IntN(18)))
	for i := range data {
		data[i] = byte(w.random.Uint32())
	}
	return string(data)
}

func (w *worker) write(name string, flag int, text string) error {
	file, err := os.OpenFile(w.path(name), os.O_WRONLY|os.O_CREATE|flag, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err == nil && len(text)%16 == 0 {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// change makes one random change, and records it as attempted first.
func (w *worker) change() error {
	name, other, text := w.name(), w.name(), w.content()
	old, exists := w.acknowledged[name]
	w.attempted, w.writing = maps.Clone(w.acknowledged), ""
	switch choice := w.random.IntN(6); {
	case choice == 0 && exists:
		delete(w.attempted, name)
		return os.Remove(w.path(name))
	case choice == 1 && exists:
		delete(w.attempted, name)
		w.attempted[other] = old
		return os.Rename(w.path(name), w.path(other))
	case choice == 2:
		w.attempted[name], w.writing = old+text, name
		return w.write(name, os.O_APPEND, text)
	case choice == 3:
		w.attempted[name], w.writing = text, name
		return w.write(name, os.O_TRUNC, text)
	}
	w.attempted[name] = text
	temporary := "." + w.prefix + "tmp"
	if w.random.IntN(2) == 0 {
		temporary += localSuffix
	}
	if err := w.write(temporary, os.O_TRUNC, text); err != nil {
		return err
	}
	return os.Rename(w.path(temporary), w.path(name))
}

// run makes changes until one fails or stop says so.
func (w *worker) run(stop func() bool) error {
	for !stop() {
		if err := w.change(); err != nil {
			return err
		}
		w.acknowledged, w.writing = w.attempted, ""
		w.changes++
		if _, err := os.ReadDir(w.dir); err != nil { // has the kernel cache the others' names
			return err
		}
	}
	return nil
}

func (w *worker) readFiles(dir string) (files, error) {
	entries, err := os.ReadDir(dir)
	found := files{}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), w.prefix) {
			text, readErr := os.ReadFile(filepath.Join(dir, entry.Name()))
			found[entry.Name()], err = string(text), errors.Join(err, readErr)
		}
	}
	return found, err
}

// verify checks that dir holds every acknowledged change, and that the one in
// flight happened whole or not at all. Only a file that was being written in
// place may hold just the start of its new content.
func (w *worker) verify(dir string) error {
	found, err := w.readFiles(dir)
	if err != nil {
		return err
	}
	partial := maps.Clone(w.attempted)
	if whole, text := partial[w.writing], found[w.writing]; w.writing != "" && strings.HasPrefix(whole, text) {
		if old := w.acknowledged[w.writing]; !strings.HasPrefix(whole, old) || len(text) >= len(old) {
			partial[w.writing] = text
		}
	}
	if !maps.Equal(found, w.acknowledged) && !maps.Equal(found, w.attempted) && !maps.Equal(found, partial) {
		return fmt.Errorf("%s holds\n%v\nacknowledged:\n%v\nin flight:\n%v", dir, found, w.acknowledged, w.attempted)
	}
	w.acknowledged, w.attempted, w.writing = found, found, ""
	return nil
}
