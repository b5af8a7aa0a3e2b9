package treecopy

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// partNames gives out the names that files have until they are complete.
type partNames struct {
	prefix string // the same for every copy on one device
	run    string // tells this copy from the others
	count  int
}

func newPartNames(device string) partNames {
	sum := sha256.Sum256([]byte(device))
	return partNames{prefix: fmt.Sprintf(".movefs-part-%x-", sum[:4]), run: rand.Text()[:8]}
}

// next returns a path in dir that nothing has had before.
func (p *partNames) next(dir string) string {
	p.count++
	return filepath.Join(dir, fmt.Sprintf("%s%s-%d", p.prefix, p.run, p.count))
}

// enter announces that this copy works in dir until leave is called. Unless another
// is at work there too, it first removes the parts that killed copies have left.
// It spares a part that is itself among the things to copy.
//
// Nothing here fails the copy: at worst a leftover stays.
func (p *partNames) enter(dir string, toCopy []item) (leave func()) {
	file, err := os.Open(dir)
	if err != nil {
		return func() {}
	}
	if syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil {
		names, _ := file.Readdirnames(0)
		for _, name := range names {
			if strings.HasPrefix(name, p.prefix) && !slices.ContainsFunc(toCopy, func(it item) bool { return it.name == name }) {
				_ = syscall.Unlink(filepath.Join(dir, name))
			}
		}
	}
	_ = syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	return func() { _ = file.Close() }
}

// finishPart gives a complete file its name, unless something else has that.
func finishPart(part, path string) error {
	err := renameNoReplace(part, path)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		// This file system, such as NFS, cannot check and rename in one step.
		if _, err = os.Lstat(path); err == nil {
			return errTaken
		} else if errors.Is(err, os.ErrNotExist) {
			err = syscall.Rename(part, path)
		}
	}
	if errors.Is(err, os.ErrExist) {
		return errTaken
	}
	return err
}
