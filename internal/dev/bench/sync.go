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

// pair is two devices that sync a folder.
type pair interface {
	dirs() (first, second string)
	// traffic is all that the second device has sent and received.
	traffic() int64
	pids() []int
	// awaitContent returns once the second device has stored all content, and
	// awaitMove once a move that shows there is complete.
	awaitContent(totals)
	awaitMove(totals)
}

type syncResult struct {
	small, tree, move, large           time.Duration
	moveBytes, insertBytes, idleMemory int64
}

// syncRun takes one pair through all the work, in order.
type syncRun struct {
	*bench
	pair
	from, to string
	held     totals
}

func (b *bench) sync() {
	large := b.path("large")
	writeFrom(large, io.LimitReader(noise(1), gib))
	var theirs, ours syncResult
	b.within(func() { theirs = b.syncWith(b.newSyncthingPair(), large) })
	b.within(func() { ours = b.syncWith(b.newMovefsPair(), large) })

	version := strings.Fields(b.run("syncthing", "--version"))[1]
	row := b.report.table("sync", "Work", "Syncthing "+version, "movefs", "Ratio", "Target")
	took := func(work string, theirs, ours time.Duration, target string, met bool) {
		row(work, duration(theirs), duration(ours), times(ratio(theirs, ours)), verdict(target, met))
	}
	used := func(work string, theirs, ours int64, target string, met bool) {
		row(work, size(theirs), size(ours), times(ratio(theirs, ours)), verdict(target, met))
	}
	source := totalsOf(b.tree)
	took("Small file, close to readable", theirs.small, ours.small, "under 3 ms", ours.small < 3*time.Millisecond)
	took(fmt.Sprintf("Copy the tree in (%s files, %s)", count(int(source.files)), size(source.bytes)), theirs.tree, ours.tree, "3×", theirs.tree >= 3*ours.tree)
	took("`mv` the tree", theirs.move, ours.move, "500×", theirs.move >= 500*ours.move)
	used("`mv` the tree, traffic", theirs.moveBytes, ours.moveBytes, "under 2 KiB", ours.moveBytes < 2*kib)
	took("1 GiB file", theirs.large, ours.large, "2×", theirs.large >= 2*ours.large)
	used("1 byte inserted in 256 MiB, traffic", theirs.insertBytes, ours.insertBytes, "2×", theirs.insertBytes >= 2*ours.insertBytes)
	used("Idle memory after all that", theirs.idleMemory, ours.idleMemory, "under 100 MiB", ours.idleMemory < 100*mib)

	bars := func(name string, r syncResult) series {
		return series{name, []float64{1e3 * r.small.Seconds(), 1e3 * r.tree.Seconds(), 1e3 * r.move.Seconds(), 1e3 * r.large.Seconds()}}
	}
	b.report.plot("sync", "Time until it is on the second device, ms (logarithmic)", true,
		[]string{"small file", "copy the tree in", "mv the tree", "1 GiB file"}, bars("movefs", ours), bars("Syncthing", theirs))
}

func (b *bench) syncWith(p pair, large string) (r syncResult) {
	s := &syncRun{bench: b, pair: p}
	s.from, s.to = p.dirs()
	s.quiet()
	r.small = medianOf(31, s.smallFile)
	r.tree = s.copyIn(b.tree, "tree")
	r.move, r.moveBytes = s.moveTree()
	r.large = s.copyIn(large, "large")
	r.insertBytes = s.insertions()
	s.rest(time.Minute)
	r.idleMemory = slices.Max([]int64{resident(p.pids()[0]), resident(p.pids()[1])})
	return r
}

func (s *syncRun) smallFile(i int) time.Duration {
	name := fmt.Sprint("small-", i)
	text := must(io.ReadAll(io.LimitReader(noise(byte(100+i)), kib)))
	s.held.files, s.held.bytes = s.held.files+1, s.held.bytes+kib
	s.rest(100 * time.Millisecond)
	file := must(os.Create(filepath.Join(s.from, name)))
	must(file.Write(text))
	return timed(func() {
		check(file.Close())
		s.until(name, func() bool {
			got, _ := os.ReadFile(filepath.Join(s.to, name)) // missing until it arrives
			return bytes.Equal(got, text)
		})
	})
}

func (s *syncRun) copyIn(source, name string) time.Duration {
	more := totalsOf(source)
	s.held.files, s.held.bytes = s.held.files+more.files, s.held.bytes+more.bytes
	s.readAll(source) // so that both peers find it in the page cache
	s.quiet()
	took := timed(func() {
		s.run("cp", "-r", source, filepath.Join(s.from, name))
		s.awaitContent(s.held)
	})
	s.run("diff", "-r", source, filepath.Join(s.to, name))
	return took
}

func (s *syncRun) moveTree() (time.Duration, int64) {
	s.quiet()
	before := s.traffic()
	took := timed(func() {
		check(os.Rename(filepath.Join(s.from, "tree"), filepath.Join(s.from, "moved")))
		s.until("the move", func() bool { return exists(filepath.Join(s.to, "moved")) && !exists(filepath.Join(s.to, "tree")) })
		s.awaitMove(s.held)
	})
	s.quiet()
	traffic := s.traffic() - before
	s.run("diff", "-r", s.tree, filepath.Join(s.to, "moved"))
	return took, traffic
}

// insertions rewrites a file five times, each time with one more byte somewhere,
// and returns the median traffic.
func (s *syncRun) insertions() int64 {
	data := must(io.ReadAll(io.LimitReader(noise(2), 256*mib)))
	path, copied := filepath.Join(s.from, "edited"), filepath.Join(s.to, "edited")
	s.held.files++
	s.held.bytes += int64(len(data))
	rewrite := func() {
		check(os.WriteFile(path, data, 0o644))
		s.until("the edit", func() bool {
			info, err := os.Stat(copied)
			return err == nil && info.Size() == int64(len(data))
		})
		s.awaitContent(s.held)
		s.quiet()
	}
	rewrite()
	traffic := medianOf(5, func(i int) int64 {
		before := s.traffic()
		data = slices.Insert(data, (i+1)*len(data)/6, 'x')
		s.held.bytes++
		rewrite()
		return s.traffic() - before
	})
	s.run("cmp", path, copied)
	return traffic
}
