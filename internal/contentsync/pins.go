package contentsync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/ignore"
)

// pinPrefix starts the settings that name pinned files and directories. They go
// by ID, so a pin follows moves.
const pinPrefix = "pin/"

func pinKey(id folder.NodeID) string { return pinPrefix + folder.Stamp(id).String() }

// Pin keeps the content at and under path on this device, from now on. It is
// fetched in the background. A full replica keeps everything already.
func (s *Syncer) Pin(path string) error {
	attr, err := s.replica.Resolve(path)
	if err != nil || !s.OnDemand {
		return err
	}
	if attr.ReadOnly {
		return errors.New("what is in the trash cannot be pinned: restore it first")
	}
	if err := s.replica.SetSetting(pinKey(attr.ID), []byte{1}); err != nil {
		return err
	}
	s.pins.wake.raise()
	return s.replica.Sync()
}

// Unpin removes the pins at and under path, and drops the content there that a
// full replica is known to hold.
func (s *Syncer) Unpin(ctx context.Context, path string) error {
	attr, err := s.replica.Resolve(path)
	if err != nil {
		return err
	}
	if !s.OnDemand {
		return errors.New("this device keeps every file: only a folder mounted with --on-demand lets content go")
	}
	if err := s.pins.remove(attr); err != nil {
		return err
	}
	if err := s.pins.refresh(ctx); err != nil {
		return err
	}
	released := map[chunk.Ref]bool{}
	err = s.walk(ctx, attr, func(_ folder.NodeID, ref chunk.Ref) error {
		released[ref] = true
		return nil
	})
	if err != nil {
		return err
	}
	return s.cache.trim(ctx, released)
}

// pins finds what the pinned files lack.
type pins struct {
	*holdings
	missing *memoryWants
	wake    signal
}

func newPins(h *holdings) *pins {
	return &pins{holdings: h, missing: newMemoryWants(), wake: newSignal()}
}

type pin struct {
	key  string
	attr folder.Attr
}

// live returns the pins on what is in the folder. One on a deleted file waits
// for its restore, and goes with its last record.
func (p *pins) live() (found []pin, err error) {
	settings, err := p.replica.Settings(pinPrefix)
	if err != nil {
		return nil, err
	}
	for key := range settings {
		id, err := crdt.ParseStamp(strings.TrimPrefix(key, pinPrefix))
		if err != nil {
			return nil, fmt.Errorf("the setting %q is damaged: %w", key, err)
		}
		attr, err := p.replica.Stat(folder.NodeID(id))
		if errors.Is(err, folder.ErrNotFound) {
			err = p.replica.SetSetting(key, nil)
		} else if err == nil && attr.Links > 0 && !attr.ReadOnly {
			found = append(found, pin{key, attr})
		}
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

func (p *pins) paths() (paths []string) {
	found, _ := p.live() // run logs it
	for _, pin := range found {
		paths = append(paths, p.replica.Path(pin.attr.ID))
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func (p *pins) remove(target folder.Attr) error {
	found, err := p.live()
	if err != nil {
		return err
	}
	path := p.replica.Path(target.ID)
	var keys []string
	for _, pin := range found {
		switch pinned := p.replica.Path(pin.attr.ID); {
		case pin.attr.ID == target.ID || under(pinned, path):
			keys = append(keys, pin.key)
		case under(path, pinned):
			return fmt.Errorf("it is kept by the pin on %s: unpin that, then pin what should stay", humantext.Quote("./"+pinned))
		}
	}
	for _, key := range keys {
		if err := p.replica.SetSetting(key, nil); err != nil {
			return err
		}
	}
	return nil
}

func under(path, dir string) bool { return dir == "" || strings.HasPrefix(path, dir+"/") }

// files visits the content that must be on this device: that of pinned files, of
// local files, which no other device keeps, and of ignore rules, which judge each
// new name. It stops at visit's first error.
func (p *pins) files(ctx context.Context, visit func(folder.NodeID, chunk.Ref) error) error {
	stored := func(file folder.NodeID, ref chunk.Ref) error {
		if err := ctx.Err(); err != nil || !ref.Stored() {
			return err
		}
		return visit(file, ref)
	}
	found, err := p.live()
	for i := 0; i < len(found) && err == nil; i++ {
		err = p.walk(ctx, found[i].attr, visit)
	}
	if err != nil {
		return err
	}
	rules, err := p.replica.RuleFiles()
	for i := 0; i < len(rules) && err == nil; i++ {
		if rules[i].Content.Size <= ignore.MaxBytes {
			err = stored(rules[i].ID, rules[i].Content)
		}
	}
	if err != nil {
		return err
	}
	return p.replica.LocalContents(stored)
}

// empty reports whether files is sure to visit nothing.
func (p *pins) empty(ctx context.Context) bool {
	return p.files(ctx, func(folder.NodeID, chunk.Ref) error { return errUnfinished }) == nil
}

// walk visits the regular files that need chunks, at and under top.
func (h *holdings) walk(ctx context.Context, top folder.Attr, visit func(folder.NodeID, chunk.Ref) error) error {
	const page = 256
	if top.Kind == folder.Regular && top.Content.Stored() {
		return visit(top.ID, top.Content)
	}
	var cursor folder.Cursor
	for more := top.Kind == folder.Directory; more; {
		entries, err := h.replica.List(top.ID, cursor, page)
		if errors.Is(err, folder.ErrNotFound) {
			return nil // deleted meanwhile
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		for _, entry := range entries {
			if err := h.walk(ctx, entry.Attr, visit); err != nil {
				return err
			}
			cursor = entry.Cursor
		}
		more = len(entries) == page
	}
	return nil
}

// refresh brings the list of missing content up to date.
func (p *pins) refresh(ctx context.Context) error {
	if left, _ := p.missing.Backlog(); left == 0 && p.empty(ctx) {
		return nil
	}
	p.sweeping.Lock()
	defer p.sweeping.Unlock()
	var wants []folder.Want
	err := p.files(ctx, func(file folder.NodeID, ref chunk.Ref) error {
		if !p.whole(ref) {
			wants = append(wants, folder.Want{File: file, Content: ref})
		}
		return nil
	})
	if err == nil {
		p.missing.replace(wants)
	}
	return err
}

// run refreshes after changes to the folder, for at most a tenth of the time.
func (p *pins) run(ctx context.Context) {
	const minPause = 20 * time.Millisecond
	for {
		changed, localChanged, started := p.replica.Changed(), p.replica.LocalChanged(), time.Now()
		if err := p.refresh(ctx); err != nil && ctx.Err() == nil {
			p.Logger.Warn("cannot list the pinned files", "error", err)
		}
		pause := max(9*time.Since(started), minPause)
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
			continue
		case <-changed:
		case <-localChanged:
		}
		if !rest(ctx, pause-time.Since(started)) {
			return
		}
	}
}
