package lsm

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"

	"github.com/movefs/movefs/store/internal/dbfile"
)

// mendFiles clears what would stop Badger from opening though no data is lost.
// The files must have passed [dbfile.Inspect].
func mendFiles(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		switch path := filepath.Join(dir, entry.Name()); {
		case filepath.Ext(path) == ".mem" || filepath.Ext(path) == ".vlog":
			err = errors.Join(err, mendLog(path))
		case entry.Name() == badger.ManifestFilename:
			err = errors.Join(err, mendManifest(dir))
		case entry.Name() == badger.KeyRegistryFileName:
			err = errors.Join(err, mendKeyRegistry(path))
		case entry.Name() == "DISCARD":
			err = errors.Join(err, mendDiscardCounts(path))
		}
	}
	return err
}

// mendLog deletes the empty file that a crash leaves of a log being made or
// deleted, and resets the ID of the encryption key, which can only be 0.
func mendLog(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	var header [dbfile.LogHeaderBytes]byte
	var noKey [8]byte
	switch _, err = file.ReadAt(header[:], 0); {
	case errors.Is(err, io.EOF):
		err = os.Remove(path)
	case err == nil && [8]byte(header[:]) != noKey:
		_, err = file.WriteAt(noKey[:], 0)
	}
	return errors.Join(err, file.Close())
}

// mendManifest cuts off a change that a crash tore.
func mendManifest(dir string) error {
	manifest, err := dbfile.ReadManifest(dir)
	if err != nil || !manifest.Torn {
		return err
	}
	return os.Truncate(manifest.Path, int64(manifest.SoundBytes))
}

// mendKeyRegistry has Badger replace a registry that is not an IV and its test
// phrase. Nothing is encrypted, so a new one is as good.
func mendKeyRegistry(path string) error {
	const ivBytes = 16
	if data, err := os.ReadFile(path); err == nil && len(data) > ivBytes && bytes.Equal(data[ivBytes:], []byte("Hello Badger")) {
		return nil
	}
	return os.Remove(path)
}

// mendDiscardCounts has Badger replace its counts of garbage in the value log if
// their file was cut, which it would not survive.
func mendDiscardCounts(path string) error {
	const usualBytes = 1 << 20
	if info, err := os.Stat(path); err != nil || info.Size() >= usualBytes {
		return err
	}
	return os.Remove(path)
}
