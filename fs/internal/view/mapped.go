package view

import (
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/content"
)

// Mappable returns the inodes for which the kernel may hold writes made through
// a mapping.
func (v *View) Mappable() (nodes []Node) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for n := range v.opened {
		if n.open.handles[ReadWrite] > 0 {
			nodes = append(nodes, n.node)
		}
	}
	return nodes
}

// writeBack takes pages that were modified through a mapping. The kernel sends
// them only once, and the program has long gone on, so what the store refuses is
// held in memory until it can be published.
func (v *View) writeBack(n *inode, f *content.File, pages []byte, off int64) error {
	err := v.replica.Room()
	if err == nil {
		err = f.WriteAt(pages, off)
	}
	if err == nil {
		return nil
	}
	if v.library.Unstored() < v.options.MaxHeldBytes {
		return f.Hold(pages, off)
	}
	v.noteLoss(n, err)
	return err
}

// noteLoss remembers that pages of n could be neither stored nor held, until the
// file is deleted.
func (v *View) noteLoss(n *inode, cause error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n.standing != unlinked && v.losses[n.id] == nil {
		v.losses[n.id] = cause
		v.options.Logger.Error("writes through a mapping are lost: they cannot be saved, and too many wait in memory already",
			"file", v.replica.Path(n.id), "error", cause)
	}
}

// lost returns an error for each file that noteLoss remembers.
func (v *View) lost() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	var errs []error
	for id, cause := range v.losses {
		errs = append(errs, fmt.Errorf("%q lacks some of what was written through a mapping: %w", v.replica.Path(id), cause))
	}
	return errors.Join(errs...)
}
