package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
)

const (
	// builtDir is where a salvage builds the database that replaces dbDir.
	builtDir = "db.new"
	// asideDir has a numbered directory for the old files of each salvage.
	asideDir = "damaged"
)

// SalvageReport says what a salvage did. It is zero if the store was sound.
type SalvageReport struct {
	Losses []Loss
	// Aside is the directory that has the old files. Nothing deletes it.
	Aside string
}

// Salvage makes the closed store in dir sound again if its files are damaged,
// with all that can still be read of them. If that may have lost anything,
// [Store.Salvaged] says so from then on. It needs room for a second copy of the
// database. After a crash in it, the store is either repaired or still refused.
func Salvage(dir string, o Options) (report SalvageReport, err error) {
	return salvage(dir, o, disk.OS{})
}

func salvage(dir string, o Options, fs disk.FS) (report SalvageReport, err error) {
	old := newStore(dir, o, fs)
	defer func() { err = errors.Join(err, old.release()) }()
	lock, err := lockDir(dir)
	if err != nil {
		return report, err
	}
	old.closers = append(old.closers, lock)
	if err := old.forgetFailedWrites(); err != nil {
		return report, err
	}
	v, err := old.surveyDeeply()
	if err != nil || len(v.damage()) == 0 {
		return report, err
	}
	if err := cmp.Or(old.loadSurvey(v, true), makeDirs(fs, dir)); err != nil {
		return report, err
	}
	// The new database takes in the whole journal, so a new segment follows it.
	// Should the old database still be there after a crash, its damage is too.
	return old.rebuild(progress{applied: v.journal.Last}, func() error {
		next, err := old.journalDir().Create(v.journal.Last + 1)
		if err != nil {
			return err
		}
		return next.Close()
	})
}

// Salvage checks the database of an open store, and does what the function
// Salvage does if it is damaged. Writing then resumes. Reads wait meanwhile, and
// snapshots taken before fail from then on. The caller must drop whatever it has
// cached of the records.
func (s *Store) Salvage(ctx context.Context) (report SalvageReport, err error) {
	if s.readOnly {
		return report, errReadOnly
	}
	s.collecting.Lock()
	defer s.collecting.Unlock()
	damage := cmp.Or(s.db.Damage(), s.db.Scrub(ctx, nil))
	if !errors.Is(damage, ErrNeedsRepair) {
		return report, damage
	}
	if report, err = s.replaceDB(damage); err != nil {
		return report, err
	}
	// This replaces the journal's files, which may be damaged too.
	if err = s.checkpoints.drain(); disk.IsFull(err) {
		err = nil
	}
	return report, err
}

func (s *Store) replaceDB(cause error) (report SalvageReport, err error) {
	s.checkpoints.mu.Lock()
	defer s.checkpoints.mu.Unlock()
	s.putting.Lock()
	defer s.putting.Unlock()
	if err := s.ledger.syncDespiteDamage(); err != nil {
		return report, err
	}
	if err := s.space.Check(s.db.Headroom(s.unit)); err != nil {
		return report, fmt.Errorf("a repair needs room for a second copy of the database: %w", err)
	}
	err = s.db.Replace(func() (err error) {
		s.salvages.Add(1)
		old := newStore(s.dir, Options{Logger: s.logger}, s.fs)
		old.format = s.format
		defer func() { err = errors.Join(err, old.release()) }()
		v, err := old.surveyDeeply()
		if err != nil {
			return err
		}
		if found, known := errors.AsType[disk.Damage](cause); known && len(v.damage()) == 0 {
			found.Harmless = true // it has passed, or was in what the database no longer needs
			v.other = append(v.other, found)
		}
		if err := old.loadSurvey(v, false); err != nil {
			return err
		}
		// The journal goes on, and replaying it over its own changes does no harm.
		report, err = old.rebuild(s.ledger.progress, func() error { return nil })
		return err
	})
	if err == nil {
		s.ledger.damage.Store(nil)
	}
	return report, err
}

// rebuild replaces the database with all that s, a read-only store, holds. It
// calls beforeSwap once the new database is built.
func (s *Store) rebuild(next progress, beforeSwap func() error) (report SalvageReport, err error) {
	report.Losses = s.Losses()
	steps := []func() error{
		func() error { return finishSwap(s.fs, s.dir) },
		func() error { return s.mark(report.Losses) },
		func() error { return s.build(next) },
		func() (err error) { report.Aside, err = s.setAside(); return err },
		beforeSwap,
		s.writeFormat,
		func() error { return s.fs.Rename(filepath.Join(s.dir, dbDir), filepath.Join(report.Aside, dbDir)) },
		func() error { return s.fs.SyncDir(report.Aside) },
		func() error { return finishSwap(s.fs, s.dir) },
	}
	for _, step := range steps {
		if err := step(); disk.IsFull(err) {
			return SalvageReport{}, fmt.Errorf("a repair needs room for a second copy of the database; free some, or save the files with movefs export: %w", err)
		} else if err != nil {
			return SalvageReport{}, fmt.Errorf("cannot repair %s: %w", s.dir, err)
		}
	}
	for _, loss := range report.Losses {
		s.logger.Warn("salvaged the store", "damage", loss.String(), "aside", report.Aside)
	}
	return report, nil
}

func (s *Store) build(next progress) error {
	var chunks []placement
	err := s.index.each(func(id chunk.ID, at location) error {
		chunks = append(chunks, placement{id, at})
		return nil
	})
	if err != nil {
		return err
	}
	if err := s.syncFoundChunks(); err != nil {
		return err
	}
	slices.SortFunc(chunks, func(a, b placement) int { return bytes.Compare(a.id[:], b.id[:]) })
	builder := dbfile.NewBuilder(s.fs, filepath.Join(s.dir, builtDir))
	for _, p := range chunks {
		builder.Add(chunkKey(p.id), p.at.encode(nil))
	}
	if next.applied > 0 { // a value is never empty
		builder.Add([]byte{progressSpace}, progress{applied: next.applied}.encode())
	}
	return builder.Finish(s.ledger.pin().scan("", "", func(key string, value []byte) bool { return builder.Add(recordKey(key), value) }))
}

// syncFoundChunks makes durable the chunks that the database did not have.
func (s *Store) syncFoundChunks() error {
	synced := map[pack.Number]bool{}
	for _, at := range s.index.active {
		if at.exists() && !synced[at.Pack] {
			synced[at.Pack] = true
			if err := s.packs.EvictWhole(at.Pack); err != nil {
				return err
			}
		}
	}
	return s.fs.SyncDir(filepath.Join(s.dir, packsDir))
}

// setAside makes a new directory with a copy of each damaged file that is not
// the database's. The database is moved there whole.
func (s *Store) setAside() (string, error) {
	parent := filepath.Join(s.dir, asideDir)
	numbered := disk.Numbered[uint32]{Dir: parent}
	used, err := numbered.List()
	if err != nil {
		return "", err
	}
	aside := numbered.Path(slices.Max(append(used, 0)) + 1)
	if err := os.MkdirAll(aside, 0o700); err != nil {
		return "", err
	}
	for _, d := range s.damage {
		if dir := filepath.Base(filepath.Dir(d.File)); dir != journalDir && filepath.Base(d.File) != formatFile {
			continue
		}
		data, err := disk.ReadFile(s.fs, d.File)
		if err == nil {
			err = disk.WriteFile(s.fs, filepath.Join(aside, filepath.Base(d.File)), data)
		}
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return "", err
		}
	}
	return aside, cmp.Or(s.fs.SyncDir(parent), s.fs.SyncDir(s.dir))
}

// currentDB returns the database's directory. That is the new one if a crash
// came between a salvage's two renames.
func currentDB(dir string) string {
	usual, built := filepath.Join(dir, dbDir), filepath.Join(dir, builtDir)
	if _, err := os.Lstat(usual); errors.Is(err, os.ErrNotExist) && dbfile.IsBuilt(built) {
		return built
	}
	return usual
}

// finishSwap gives the database its usual name.
func finishSwap(fs disk.FS, dir string) error {
	current, usual := currentDB(dir), filepath.Join(dir, dbDir)
	if current == usual {
		return nil
	}
	if err := fs.Rename(current, usual); err != nil {
		return err
	}
	return fs.SyncDir(dir)
}
