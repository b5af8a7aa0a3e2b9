package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// moment is a time, and how many files a growing folder had then.
type moment struct {
	at    string
	files int
}

func (g *growing) now() moment { return moment{time.Now().UTC().Format(time.RFC3339Nano), g.files} }

func (b *bench) rewind() {
	row := b.report.table("rewind", "Work", "Result", "Target")
	g := &growing{bench: b, movefsPair: b.newMovefsPair(), perDir: 1000}
	g.fill(max(b.maxFiles/100, 1))
	early := g.now()
	g.fill(b.maxFiles)
	recent := g.now()

	overwritten, junk := make([]int, min(10_000, g.files)), noise(6)
	for i := range overwritten {
		check(b.ctx.Err())
		overwritten[i] = i * (g.files / len(overwritten))
		check(os.WriteFile(g.name(overwritten[i]), must(io.ReadAll(io.LimitReader(junk, 64))), 0o644))
	}
	g.first.wait()

	view := func(work string, m moment) {
		took := g.openPast(m)
		row(work, duration(took), verdict("under 100 ms", took < 100*time.Millisecond))
	}
	view(fmt.Sprintf("Open a folder of %s files as it was with %s", count(g.files), count(early.files)), early)
	view(fmt.Sprintf("Open it as it was before %s were overwritten", count(len(overwritten))), recent)

	b.quiet()
	took := timed(func() { b.run(b.movefs, "restore", g.first.dir, "--at", recent.at) })
	g.first.wait()
	for _, i := range overwritten {
		g.checkFile(g.first.dir, i)
		g.checkFile(g.second.dir, i)
	}
	row("`restore --at` that moment", duration(took), verdict("under 5 s", took < 5*time.Second))
}

// openPast returns the time to list the top of the folder as it was, and read a file there.
func (g *growing) openPast(m moment) time.Duration {
	top := filepath.Join(g.first.dir, ".movefs", "at", m.at)
	var entries []os.DirEntry
	g.quiet()
	took := timed(func() {
		entries = must(os.ReadDir(top))
		g.checkFile(top, 0)
	})
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return e.Name() == "_conflicts" })
	if want := (m.files + g.perDir - 1) / g.perDir; len(entries) != want {
		check(fmt.Errorf("%s lists %d directories, not %d", top, len(entries), want))
	}
	return took
}

// checkFile checks that file i has its first content in a view of the folder.
func (g *growing) checkFile(top string, i int) {
	path := top + strings.TrimPrefix(g.name(i), g.first.dir)
	if got := must(os.ReadFile(path)); !bytes.Equal(got, firstContent(i)) {
		check(fmt.Errorf("%s holds %q, not %q", path, got, firstContent(i)))
	}
}
