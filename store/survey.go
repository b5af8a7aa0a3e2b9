package store

import (
	"errors"
	"path/filepath"
	"slices"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
)

// survey is what a closed store's files hold, found without changing any.
type survey struct {
	fresh    bool // the store has never been opened to the end
	files    *dbfile.Files
	progress progress
	journal  *journal.Contents
	entries  []entry // the journal's, decoded
	other    []disk.Damage
}

func (s *Store) journalDir() journal.Dir { return journal.In(s.fs, filepath.Join(s.dir, journalDir)) }

// survey reads the format, the database and the journal. Close its files.
func (s *Store) survey() (v *survey, err error) {
	v = &survey{}
	var f format
	f, v.fresh, err = readFormat(s.dir)
	s.format.learn(f)
	if damage, found := errors.AsType[disk.Damage](err); found {
		v.other = append(v.other, damage)
	} else if err != nil {
		return nil, err
	}
	if v.files, err = dbfile.Inspect(currentDB(s.dir)); err != nil {
		return nil, err
	}
	// The journal is dropped only once the database's log is synced. So if the
	// journal lacks what follows a break in that log, no crash made the break.
	if err = v.readJournal(s.journalDir()); err == nil && v.journal.Behind && v.files.Unstrand() {
		err = v.readJournal(s.journalDir())
	}
	if err != nil {
		return nil, errors.Join(err, v.files.Close())
	}
	for _, raw := range v.journal.Entries {
		decoded, err := decodeEntry(raw.Parts)
		if err != nil {
			v.other = append(v.other, disk.Damage{File: filepath.Join(s.dir, journalDir), Problem: "has an entry that cannot be decoded"})
		}
		v.entries = append(v.entries, decoded)
	}
	return v, nil
}

func (v *survey) readJournal(dir journal.Dir) error {
	stored, err := v.files.Get([]byte{progressSpace})
	if err != nil {
		return err
	}
	if v.progress, err = decodeProgress(stored); err != nil {
		return err
	}
	v.journal, err = dir.Read(v.progress.applied, v.fresh)
	return err
}

// damage returns all faults, with causes before the gaps that they leave.
func (v *survey) damage() []disk.Damage {
	database, log := v.files.Damage(), v.journal.Damage
	// If a lost block held the record of the last checkpoint, the journal only
	// seems to start too late. Only such a block can hide a gap there.
	if v.journal.Behind && slices.ContainsFunc(database, mayHoldProgress) {
		log = log[1:]
	}
	return slices.Concat(database, log, v.other)
}

func mayHoldProgress(d disk.Damage) bool { return mayHold(d, progressSpace) }

// mayHold reports whether keys that start with space can be among those lost.
func mayHold(d disk.Damage, space byte) bool {
	return !d.Harmless && (len(d.From) == 0 || d.From[0] <= space) && (len(d.To) == 0 || d.To[0] >= space)
}
