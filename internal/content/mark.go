package content

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store"
)

// openFiles knows the Files whose chunks must not be collected.
type openFiles struct {
	// copying is shared while Refs pass from one File to another, and exclusive
	// while their roots are listed. It is taken before any File's lock.
	copying sync.RWMutex
	marking sync.Mutex // held by the one Mark that runs

	mu        sync.Mutex
	files     map[*File]struct{}
	recording bool
	opened    map[chunk.Ref]struct{} // while recording
}

func (o *openFiles) add(f *File) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.files == nil {
		o.files = map[*File]struct{}{}
	}
	o.files[f] = struct{}{}
	if o.recording {
		o.opened[f.opened] = struct{}{}
	}
}

func (o *openFiles) remove(f *File) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.files, f)
}

func (o *openFiles) all() []*File {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Collect(maps.Keys(o.files))
}

// InUse returns the versions that open Files began with, which Mark will keep.
func (l *Library) InUse() map[chunk.Ref]bool {
	refs := map[chunk.Ref]bool{}
	for _, f := range l.open.all() {
		refs[f.opened] = true
	}
	return refs
}

// OpenRoots returns all the content from which the open Files can make versions.
func (l *Library) OpenRoots() []chunk.Ref { return l.open.roots() }

// startRecording returns the roots of the open Files, and notes those opened later.
func (o *openFiles) startRecording() []chunk.Ref {
	o.mu.Lock()
	o.recording, o.opened = true, map[chunk.Ref]struct{}{}
	o.mu.Unlock()
	return o.roots()
}

func (o *openFiles) roots() (roots []chunk.Ref) {
	o.copying.Lock()
	defer o.copying.Unlock()
	for _, f := range o.all() {
		roots = append(roots, f.roots()...)
	}
	return roots
}

func (o *openFiles) stopRecording() []chunk.Ref {
	o.mu.Lock()
	defer o.mu.Unlock()
	opened := slices.Collect(maps.Keys(o.opened))
	o.recording, o.opened = false, nil
	return opened
}

// Mark is the marking step of store.Collect. It keeps every chunk of the open
// Files, and of the Refs that published passes to its argument. published must
// take its snapshot when it is called, and no sooner.
//
// The order is what makes it safe. A File that closed before the Files were
// listed has published, so the snapshot has its Ref. What a listed File
// publishes later consists of its roots and of chunks put since the collection
// began, which the store keeps. A File opened meanwhile is recorded, in case its
// Ref was purged just before the snapshot.
//
// Mark fails if a list is damaged and no good copy can be fetched. Under a list
// that is missing or malformed it keeps nothing.
func (l *Library) Mark(ctx context.Context, keep func(chunk.ID), published func(mark func(chunk.Ref) error) error) error {
	l.open.marking.Lock()
	defer l.open.marking.Unlock()
	l.Recheck() // the sweep may take chunks from under any list that is not marked
	m := marker{library: l, keep: keep, seen: map[chunk.Ref]struct{}{}}
	mark := func(ref chunk.Ref) error { return m.mark(ctx, ref, rootNode(ref)) }

	roots := l.open.startRecording()
	err := published(mark)
	for _, ref := range append(roots, l.open.stopRecording()...) {
		if err == nil {
			err = mark(ref)
		}
	}
	return err
}

type marker struct {
	library *Library
	keep    func(chunk.ID)
	seen    map[chunk.Ref]struct{} // lists
}

func (m *marker) mark(ctx context.Context, top chunk.Ref, n node) error {
	if !n.Stored() {
		return nil
	}
	m.keep(n.ID)
	if _, seen := m.seen[n.Ref]; seen || !n.isList() {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	entries, err := m.library.listOf(rootNode(n.Ref), local)
	if errors.Is(err, store.ErrDamaged) {
		// Without a good copy nothing may go: the disk might read again tomorrow.
		if entries, err = m.library.listOf(rootNode(n.Ref), fetching); err != nil {
			m.library.reportFailure(top, err)
			return fmt.Errorf("a file's chunk list cannot be read, so no content was dropped; "+
				"movefs fsck --repair mends the file or names it: %w", store.ErrDamaged)
		}
	}
	if errors.Is(err, store.ErrMissing) || errors.Is(err, wire.ErrMalformed) {
		return nil // its entries are unknown, so they stay only if something else names them
	}
	if err != nil {
		return err
	}
	m.seen[n.Ref] = struct{}{}
	for _, entry := range entries {
		if err := m.mark(ctx, top, entry); err != nil {
			return err
		}
	}
	return nil
}
