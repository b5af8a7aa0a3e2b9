package engine_test

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/engine"
)

// world is a set of devices that share one steady clock.
type world struct {
	t       testing.TB
	now     folder.Time
	devices map[string]*device
	texts   map[chunk.Ref]string
	backups map[string]*memstore.Store
	origins crdt.Origin
	sweeps  folder.Sweep
}

type device struct {
	*engine.Folder
	w       *world
	name    string
	storage *memstore.Store
	holding map[folder.NodeID]folder.Stamp // the versions of files that are open for writing
	process folder.Sweep                   // of the last command
	inodes  []uint64
}

func (d *device) held(file folder.NodeID) folder.Stamp { return d.holding[file] }

func newWorld(t testing.TB) *world {
	return &world{t: t, now: 1_700_000_000e9, devices: map[string]*device{}, texts: map[chunk.Ref]string{}, backups: map[string]*memstore.Store{}}
}

func (w *world) device(name string) *device {
	if w.devices[name] == nil {
		w.devices[name] = w.open(name, memstore.New(), nil)
	}
	return w.devices[name]
}

func (w *world) open(name string, storage *memstore.Store, holds func(chunk.Ref) bool) *device {
	w.origins++
	f, err := engine.Open(storage, folder.Config{
		Origin: w.origins, Device: folder.DeviceID(name), Name: name, Holds: holds,
		Now:   func() folder.Time { w.now += 1000; return w.now },
		Rules: func(content chunk.Ref) (folder.Rules, error) { return globs(strings.Split(w.texts[content], ",")), nil },
	})
	must(w.t, err)
	return &device{Folder: f, w: w, name: name, storage: storage, holding: map[folder.NodeID]folder.Stamp{}}
}

// globs are ignore rules that match base names. A file lists them with commas between.
type globs []string

func (g globs) IncludesGit() bool { return slices.Contains(g, "#!gitignore") }

func (g globs) Match(name string, _ bool) (folder.Rule, bool) {
	for i, text := range slices.Backward(g) {
		pattern, negated := strings.CutPrefix(text, "!")
		if matches, _ := path.Match(pattern, path.Base(name)); matches {
			return folder.Rule{Line: i + 1, Text: text, Negated: negated}, true
		}
	}
	return folder.Rule{}, false
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// catchUp returns the encoded parts that bring a replica at since up to d.
func (d *device) catchUp(since folder.Vector) (parts [][]byte) {
	must(d.w.t, batch.SendChanges(d.storage, since, 512, func(part []byte) error {
		parts = append(parts, part)
		return nil
	}))
	return parts
}

func (d *device) pull(from *device) {
	var parts []batch.Part
	for _, data := range from.catchUp(d.Vector()) {
		part, err := batch.Decode(data, d.w.now)
		must(d.w.t, err)
		parts = append(parts, part)
	}
	must(d.w.t, d.Merge(parts...))
}

// sync exchanges changes until none of the devices lacks any.
func (w *world) sync(devices ...*device) {
	for round, moved := 0, true; moved; round++ {
		if moved = false; round > 10 {
			w.t.Fatal("repair does not end")
		}
		for _, to := range devices {
			for _, from := range devices {
				if !to.Vector().Covers(from.Vector()) {
					to.pull(from)
					moved = true
				}
			}
			moved = moved || to.AckDue()
			must(w.t, to.Acknowledge())
		}
	}
}

func (w *world) ref(text string) chunk.Ref {
	var ref chunk.Ref
	if text != "" {
		ref = chunk.Ref{ID: chunk.Sum([]byte(text)), Size: int64(len(text))}
	}
	w.texts[ref] = text
	return ref
}

// list reads a directory two names at a time, so that cursors are exercised.
func (d *device) list(dir folder.NodeID) (all []folder.DirEntry) {
	for after := folder.Cursor(""); ; after = all[len(all)-1].Cursor {
		page, err := d.List(dir, after, 2)
		must(d.w.t, err)
		if all = append(all, page...); len(page) < 2 {
			return all
		}
	}
}

// locate splits a path, whose names may hold a * that matches one name.
func (d *device) locate(pattern string) (name folder.Name, expanded string, err error) {
	name.Dir = crdt.Root
	for part := range strings.SplitSeq(pattern, "/") {
		if name.Name != "" {
			a, err := d.Lookup(name.Dir, name.Name)
			if err != nil {
				return name, "", err
			}
			name.Dir = a.ID
		}
		if name.Name = part; strings.Contains(part, "*") {
			if name.Name, err = d.match(name.Dir, part); err != nil {
				return name, "", err
			}
		}
		expanded = path.Join(expanded, name.Name)
	}
	return name, expanded, nil
}

func (d *device) match(dir folder.NodeID, pattern string) (string, error) {
	var names []string
	for _, e := range d.list(dir) {
		if ok, _ := path.Match(pattern, e.Name); ok {
			names = append(names, e.Name)
		}
	}
	if len(names) != 1 {
		return "", fmt.Errorf("%s matches %q", pattern, names)
	}
	return names[0], nil
}

func (d *device) at(pattern string) folder.Name {
	d.w.t.Helper()
	name, _, err := d.locate(pattern)
	must(d.w.t, err)
	return name
}

func (d *device) stat(pattern string) folder.Attr {
	d.w.t.Helper()
	name := d.at(pattern)
	a, err := d.Lookup(name.Dir, name.Name)
	must(d.w.t, err)
	return a
}

// write is the shell's >.
func (d *device) write(n folder.Name, text string) error { return d.writeBy(0, n, text) }

func (d *device) writeBy(process folder.Sweep, n folder.Name, text string) error {
	a, err := d.Lookup(n.Dir, n.Name)
	created := err != nil
	if created {
		made, err := d.Create(n.Dir, n.Name, folder.NewFile{Kind: folder.Regular, Mode: 0o644, By: folder.Caller{Sweep: process, Held: d.held}})
		if a = made.Attr; err != nil {
			return err
		}
	}
	_, err = d.Write(a.ID, folder.Edit{Base: a.Version, Amend: created, Content: d.w.ref(text), MTime: d.w.now})
	return err
}

// removeAll is rm -r.
func (d *device) removeAll(n folder.Name, sweep folder.Sweep) error {
	a, err := d.Lookup(n.Dir, n.Name)
	if err != nil {
		return err
	}
	if a.Kind != folder.Directory {
		_, err := d.Unlink(n.Dir, n.Name, folder.Caller{Sweep: sweep, Held: d.held})
		return err
	}
	for _, e := range d.list(a.ID) {
		if err := d.removeAll(folder.Name{Dir: a.ID, Name: e.Name}, sweep); err != nil {
			return err
		}
	}
	return d.Rmdir(n.Dir, n.Name, sweep)
}
