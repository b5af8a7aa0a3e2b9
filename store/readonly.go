package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/pack"
)

var errReadOnly = fmt.Errorf("the store is open for reading only: %w", syscall.EROFS)

// openReadOnly loads all that can be read, however damaged the files are.
func (s *Store) openReadOnly() error {
	lock, err := shareDir(s.dir)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, lock)
	v, err := s.surveyDeeply()
	if err != nil {
		return err
	}
	v.files.Cautious = true
	return s.loadSurvey(v, false)
}

// surveyDeeply also looks for values that are lost from the value log, which a
// start leaves for a read to find. Closing the store closes the survey's files.
func (s *Store) surveyDeeply() (*survey, error) {
	v, err := s.survey()
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, v.files.Close)
	return v, v.files.CheckValues()
}

// loadSurvey makes s a read-only store of what v found.
func (s *Store) loadSurvey(v *survey, fromDisk bool) (err error) {
	s.readOnly, s.damage = true, v.damage()
	if s.codec, err = pack.NewCodec(); err != nil {
		return err
	}
	if s.packs, err = pack.Open(s.fs, filepath.Join(s.dir, packsDir), 0); err != nil {
		return err
	}
	s.db = lsm.ReadOnly(v.files)
	s.index = newIndex(s.db)
	s.ledger = newLedger(s)
	if _, err := s.replay(v, fromDisk); err != nil {
		return err
	}
	if slices.ContainsFunc(s.damage, func(d disk.Damage) bool { return mayHold(d, chunkSpace) }) {
		return s.reindexPacks()
	}
	return nil
}

// Losses returns the damage that a read-only store was opened past.
func (s *Store) Losses() []Loss { return lossesOf(s.damage) }

// refusal is why a store with damage is not opened for writing.
func refusal(damage []disk.Damage) error {
	const maxNamed = 3
	var errs []error
	for _, d := range damage[:min(len(damage), maxNamed)] {
		errs = append(errs, d)
	}
	return errors.Join(errs...)
}
