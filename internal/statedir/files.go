package statedir

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
)

const temporarySuffix = ".new"

// WriteFile replaces a private file atomically and durably. If the content is
// there already it writes nothing, so it then works on a full disk.
func WriteFile(path string, content []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, content) {
		return nil
	}
	temporary := path + temporarySuffix
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// MakeDirs is os.MkdirAll, and returns a function that removes the directories
// it made, as far as they are empty.
func MakeDirs(path string, mode os.FileMode) (unmake func(), err error) {
	var missing []string
	for dir := path; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, os.ErrNotExist) {
			break
		}
		missing = append(missing, dir)
	}
	unmake = func() {
		for _, dir := range missing {
			_ = os.Remove(dir) // fails for one that has come into use
		}
	}
	if err := os.MkdirAll(path, mode); err != nil {
		unmake()
		return nil, err
	}
	return unmake, nil
}
