package lsm

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
)

// logHeaderBytes is the size of a log's key ID (8 bytes) and IV.
const logHeaderBytes = 20

// mendFiles clears what would stop Badger from opening though no data is lost.
func mendFiles(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if ext := filepath.Ext(path); ext == ".mem" || ext == ".vlog" {
			err = errors.Join(err, mendLog(path))
		} else if entry.Name() == badger.KeyRegistryFileName {
			// Nothing is encrypted, so a new one is as good and cannot be damaged.
			err = errors.Join(err, os.Remove(path))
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
	var header [logHeaderBytes]byte
	var noKey [8]byte
	switch _, err = file.ReadAt(header[:], 0); {
	case errors.Is(err, io.EOF):
		err = os.Remove(path)
	case err == nil && [8]byte(header[:]) != noKey:
		_, err = file.WriteAt(noKey[:], 0)
	}
	return errors.Join(err, file.Close())
}
