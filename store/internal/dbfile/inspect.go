// Package dbfile reads and writes Badger's files without Badger.
//
// Badger takes a bad block for the end of its table, panics on a goroutine of
// its own over a bad footer, cuts a log at its first bad entry, deletes the
// tables that a short manifest omits, and cannot open a crashed database without
// writing to it. This package checks the files before Badger trusts them, reads
// a database that is damaged or must not be changed, and builds a sound one.
package dbfile

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/dgraph-io/badger/v4/table"
	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/store/internal/disk"
)

// Files is all that can be read of a closed database. Its reads are safe for
// concurrent use.
type Files struct {
	Dir      string
	Manifest Manifest
	// Cautious makes reads leave out a value that a bad block may have replaced.
	Cautious bool

	runs   []rankedRun // by first key
	losses []loss
	opened []*Table
	// lastLog is kept until Unstrand.
	lastLog     logContents
	lastLogPath string
}

// rankedRun is a run with its rank: of two copies of one version of a key, that
// of the higher rank was written later.
type rankedRun struct {
	*run
	first []byte
	rank  int
}

// Inspect checks every table and log in dir, and changes nothing.
func Inspect(dir string) (*Files, error) {
	manifest, err := ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	f := &Files{Dir: dir, Manifest: manifest}
	for _, step := range []func() error{f.readListedTables, f.readLogs, f.readUnlistedTables, f.checkBrokenValueLogs} {
		if err := step(); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return f, nil
}

// Close unmaps the tables.
func (f *Files) Close() (err error) {
	for _, t := range f.opened {
		err = errors.Join(err, t.Close())
	}
	f.opened, f.runs = nil, nil
	return err
}

// Tables returns the tables that were checked. It must precede Close.
func (f *Files) Tables() []*Table { return f.opened }

// Damage returns the faults found so far.
func (f *Files) Damage() (damage []disk.Damage) {
	for _, l := range f.losses {
		damage = append(damage, l.Damage)
	}
	return damage
}

// withSuffix returns the paths in dir that end in suffix, in the order of their numbers.
func withSuffix(dir, suffix string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), suffix) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	slices.SortStableFunc(paths, func(a, b string) int { return len(a) - len(b) })
	return paths, err
}

func (f *Files) add(r *run) {
	if r.blocks() == 0 {
		return
	}
	ranked := rankedRun{r, bytes.Clone(r.firstKey(0)), len(f.runs)}
	at, _ := slices.BinarySearchFunc(f.runs, ranked, func(a, b rankedRun) int { return bytes.Compare(a.first, b.first) })
	f.runs = slices.Insert(f.runs, at, ranked)
}

// readTables returns the runs of the given tables, and what each has lost.
func (f *Files) readTables(ids []uint64) ([]*run, [][]loss, error) {
	runs, losses := make([]*run, len(ids)), make([][]loss, len(ids))
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), 4))
	for i, id := range ids {
		group.Go(func() (err error) {
			runs[i], losses[i], err = readTable(table.NewFilename(id, f.Dir))
			return err
		})
	}
	err := group.Wait()
	for i, r := range runs {
		if r != nil && r.table != nil {
			f.opened = append(f.opened, r.table)
		} else if len(losses[i]) > 0 && losses[i][0].table != nil {
			f.opened = append(f.opened, losses[i][0].table)
		}
	}
	return runs, losses, err
}

func (f *Files) readListedTables() error {
	ids := slices.DeleteFunc(slices.Sorted(maps.Keys(f.Manifest.Live)), func(id uint64) bool { return !f.Manifest.Live[id] })
	runs, losses, err := f.readTables(ids)
	if err != nil {
		return err
	}
	for _, r := range runs {
		f.add(r)
	}
	f.losses = slices.Concat(losses...)
	return nil
}

// readUnlistedTables tells the tables that a crash left half made, which hold
// nothing new, from those that the manifest has lost.
func (f *Files) readUnlistedTables() error {
	paths, err := withSuffix(f.Dir, ".sst")
	if err != nil {
		return err
	}
	var ids []uint64
	for _, path := range paths {
		if id, ok := table.ParseFileID(path); ok && f.Manifest.Omits(id) {
			ids = append(ids, id)
		}
	}
	runs, losses, err := f.readTables(ids)
	short := f.Manifest.SoundBytes == 0 && (!f.Manifest.missing || len(paths) > 0)
	for i := 0; i < len(runs) && err == nil && !short; i++ {
		short, err = f.lacksAnyOf(runs[i])
	}
	if err != nil || !short {
		return err
	}
	for _, r := range runs {
		f.add(r)
	}
	f.losses = append(append(f.losses, loss{Damage: f.Manifest.Damage()}), slices.Concat(losses...)...)
	return nil
}

func (f *Files) lacksAnyOf(r *run) (bool, error) {
	for i := range r.blocks() {
		block, err := r.block(i)
		if err != nil {
			return false, err
		}
		for _, e := range block {
			if held, err := f.newest(e.key); err != nil || len(held) == 0 || held[0].version < e.version {
				return true, err
			}
		}
	}
	return false, nil
}

// readLogs reads the memtables. Only the last can have been torn by a crash.
func (f *Files) readLogs() error {
	paths, err := withSuffix(f.Dir, ".mem")
	if err != nil {
		return err
	}
	for _, path := range paths {
		f.Unstrand()
		if f.lastLog, err = readLog(path); err != nil {
			return err
		}
		f.lastLogPath = path
		f.addEntries(f.lastLog.whole)
	}
	return nil
}

// Unstrand takes a break in the last log for damage, and not for a write that a
// crash tore, and reads on past it. It reports whether there was such a break.
func (f *Files) Unstrand() bool {
	log := f.lastLog
	if f.lastLog = (logContents{}); log.broken {
		f.addEntries(log.stranded)
		f.losses = append(f.losses, loss{Damage: log.damage(f.lastLogPath)})
	}
	return log.broken
}

func (f *Files) addEntries(logged []entry) {
	slices.Reverse(logged) // of two copies of one version, the later comes first
	slices.SortStableFunc(logged, compareEntries)
	f.add(keptRun([][]entry{logged}))
}

// checkBrokenValueLogs looks for values that Badger would cut off.
func (f *Files) checkBrokenValueLogs() error {
	err := CheckValueLogs(f.Dir)
	if errors.Is(err, disk.ErrDamaged) {
		return f.CheckValues()
	}
	return err
}

// CheckValues reads every value that is kept in the value log, and notes those
// that are lost or lie past a break. It takes a pass over all keys.
func (f *Files) CheckValues() error {
	ends := map[string]int{}
	return f.walk(nil, nil, func(versions []entry) (bool, error) {
		if versions[0].meta&metaPointer == 0 {
			return true, nil
		}
		key, at := versions[0].key, pointerOf(f.Dir, versions[0])
		value, err := f.valueOf(versions)
		if _, known := ends[at.path]; !known {
			log, _ := readLog(at.path) // valueOf has reported the error
			ends[at.path] = log.end
		}
		switch {
		case value == nil && err == nil:
			f.note(disk.Damage{File: at.path, Problem: "has lost a value", From: key, To: key})
		case int(at.offset) >= ends[at.path]:
			f.note(disk.Damage{File: at.path, Problem: "has values after a bad entry", Harmless: true})
		}
		return true, err
	})
}

func (f *Files) note(damage disk.Damage) {
	same := func(l loss) bool {
		return l.File == damage.File && l.Problem == damage.Problem && bytes.Equal(l.From, damage.From)
	}
	if !slices.ContainsFunc(f.losses, same) {
		f.losses = append(f.losses, loss{Damage: damage})
	}
}
