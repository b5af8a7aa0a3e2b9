package statedir

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/movefs/movefs/internal/humantext"
)

const (
	spareSuffix = ".copy"
	// asideName is the directory for damaged files. The store uses it too.
	asideName = "damaged"
)

// spared is a small file that is kept twice, so that either copy can go bad.
type spared struct {
	name string
	// sound returns what content should be, or nil if that cannot be told.
	sound func(content []byte) []byte
}

var (
	keyFile      = spared{keyName, soundKey}
	settingsFile = spared{settingsName, soundSettings}
)

// soundKey checks a key's public half against its seed. That also tells which
// bit has flipped, if only one has, in a state from before there was a copy.
func soundKey(key []byte) []byte {
	if len(key) != ed25519.PrivateKeySize {
		return nil
	}
	for bit := -1; bit < 8*len(key); bit++ {
		guess := bytes.Clone(key)
		if bit >= 0 {
			guess[bit/8] ^= 1 << (bit % 8)
		}
		if bytes.Equal(ed25519.NewKeyFromSeed(guess[:ed25519.SeedSize]), guess) {
			return guess
		}
	}
	return nil
}

// read returns the sound content, or else the file as it is. A file that is
// absent counts as removed on purpose, so its copy does not stand in for it.
func (f spared) read(d Dir) ([]byte, error) {
	content, err := os.ReadFile(d.join(f.name))
	if errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	if sound := f.best(d); sound != nil {
		return sound, nil
	}
	return content, err
}

func (f spared) paths(d Dir) []string { return []string{d.join(f.name), d.join(f.name + spareSuffix)} }

// best returns the content of the first copy that is sound, or nil.
func (f spared) best(d Dir) []byte {
	for _, path := range f.paths(d) {
		if content, err := os.ReadFile(path); err == nil {
			if sound := f.sound(content); sound != nil {
				return sound
			}
		}
	}
	return nil
}

func (f spared) write(d Dir, content []byte) error {
	for _, path := range f.paths(d) {
		if err := WriteFile(path, content); err != nil {
			return err
		}
	}
	return nil
}

// damaged returns the copies that exist and are not sound.
func (f spared) damaged(d Dir) (paths []string) {
	for _, path := range f.paths(d) {
		if content, err := os.ReadFile(path); !errors.Is(err, os.ErrNotExist) && (len(content) == 0 || !bytes.Equal(f.sound(content), content)) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Damaged returns the paths of the daemon's own files that fail their check.
func (d Dir) Damaged() []string { return append(keyFile.damaged(d), settingsFile.damaged(d)...) }

// Mend makes both copies of the key and of the settings from a sound one, and
// keeps what was damaged. It returns a sentence for each file that it replaced.
// With restore it also brings back a file that is absent, and gives up settings
// of which no copy is sound. The directory must be locked.
func (d Dir) Mend(restore bool) (mended []string, err error) {
	for _, f := range []spared{keyFile, settingsFile} {
		content, present := f.best(d), d.has(f.name)
		giveUp := content == nil && restore && f.name == settingsName
		if content == nil && !giveUp || !present && !restore {
			continue
		}
		outcome := "has been written anew"
		if giveUp {
			outcome = "has been set aside; give your settings again as flags"
		}
		for _, path := range f.damaged(d) {
			if err := d.setAside(path, giveUp); err != nil {
				return mended, err
			}
			mended = append(mended, fmt.Sprintf("%s was damaged, and %s.", humantext.Quote(path), outcome))
		}
		if giveUp {
			continue
		}
		if err := f.write(d, content); err != nil {
			return mended, err
		}
		if !present {
			mended = append(mended, fmt.Sprintf("%s was missing, and %s.", humantext.Quote(d.join(f.name)), outcome))
		}
	}
	return mended, nil
}

// setAside copies a damaged file, as far as it can be read, to where it is kept.
func (d Dir) setAside(path string, remove bool) error {
	if err := os.MkdirAll(d.join(asideName), 0o700); err != nil {
		return err
	}
	content, _ := os.ReadFile(path)
	name := filepath.Base(path) + time.Now().UTC().Format(".20060102-150405.000")
	if err := WriteFile(filepath.Join(d.join(asideName), name), content); err != nil || !remove {
		return err
	}
	return os.Remove(path)
}
