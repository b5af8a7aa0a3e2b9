package main

import (
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// volume is a filesystem under test.
type volume struct {
	dir string
	// chill empties the caches, the kernel's for the files underneath too.
	chill func()
}

type localWork struct {
	name   string
	target float64 // of bindfs's speed; 0 if it is only reported
	run    func(volume) time.Duration
}

func (b *bench) localWork(large string) []localWork {
	command := func(program string, args ...string) time.Duration {
		b.quiet()
		return timed(func() { b.run(program, args...) })
	}
	read := func(path string, before func()) time.Duration {
		before()
		return timed(func() { b.readAll(path) })
	}
	return []localWork{
		{"`cp -r` of the tree", 1, func(v volume) time.Duration { return command("cp", "-r", b.tree, v.dir+"/tree") }},
		{"Cold `cat` of it", 0, func(v volume) time.Duration { return read(v.dir+"/tree", v.chill) }},
		{"Warm `cat` of it", 1, func(v volume) time.Duration { return read(v.dir+"/tree", b.quiet) }},
		{"`rm -r` of it", 1, func(v volume) time.Duration { return command("rm", "-r", v.dir+"/tree") }},
		{"10,000 renames", 1, b.renames},
		{"1 GiB write with fsync", 0.7, func(v volume) time.Duration {
			return command("dd", "if="+large, "of="+v.dir+"/large", "bs=1M", "conv=fsync", "status=none")
		}},
		{"Cold read of it", 0, func(v volume) time.Duration { return read(v.dir+"/large", v.chill) }},
		{"10,000 random 4 KiB writes to it, then fsync", 0, b.randomWrites},
	}
}

func (b *bench) local() {
	const rounds = 3
	large := b.path("large")
	writeFrom(large, io.LimitReader(noise(1), gib))
	b.readAll(b.tree)
	work := b.localWork(large)
	volumes := []func() volume{b.movefsVolume, b.bindfsVolume, b.plainVolume}
	samples := make([][3][]time.Duration, len(work))
	for range rounds {
		for v, mount := range volumes {
			b.within(func() {
				fresh := mount()
				for w := range work {
					samples[w][v] = append(samples[w][v], work[w].run(fresh))
				}
			})
		}
	}

	plain := b.run("findmnt", "-no", "FSTYPE", "-T", b.scratch)
	row := b.report.table("local", "Work", "movefs", "bindfs", plain, "Speed against bindfs", "Target")
	bars := []series{{name: "movefs"}, {name: "bindfs"}, {name: plain}}
	var groups []string
	for w, took := range samples {
		ours, bindfs, target := median(took[0]), median(took[1]), ""
		if work[w].target > 0 {
			target = verdict(fmt.Sprint(work[w].target, "×"), ratio(bindfs, ours) >= work[w].target)
			groups = append(groups, plainText(work[w].name))
			for v := range bars {
				bars[v].values = append(bars[v].values, median(took[v]).Seconds())
			}
		}
		row(work[w].name, duration(ours), duration(bindfs), duration(median(took[2])), times(ratio(bindfs, ours)), target)
	}
	b.report.plot("local", "Local work, seconds", false, groups, bars...)
}

func (b *bench) movefsVolume() volume {
	d := b.newDaemon("a")
	return volume{d.dir, func() {
		d.unmount()
		b.evict(d.state)
		d.mount()
	}}
}

func (b *bench) bindfsVolume() volume {
	under, dir := b.plainVolume(), b.path("bindfs")
	check(os.Mkdir(dir, 0o755))
	mount := func() { b.run("bindfs", "--no-allow-other", "-o", "big_writes,kernel_cache", under.dir, dir) }
	mount()
	b.cleanups = append(b.cleanups, func() { _ = exec.Command("fusermount3", "-uz", dir).Run() }) // it may be unmounted already
	return volume{dir, func() {
		b.run("fusermount3", "-u", dir)
		under.chill()
		mount()
	}}
}

func (b *bench) plainVolume() volume {
	dir := b.path("plain")
	check(os.Mkdir(dir, 0o755))
	return volume{dir, func() { b.evict(dir) }}
}

// evict drops the cached pages of all files below dir.
func (b *bench) evict(dir string) {
	b.quiet()
	check(filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		file := must(os.Open(path))
		defer file.Close()
		return dropPages(file)
	}))
}

func (b *bench) readAll(path string) {
	b.run("sh", "-c", `find "$0" -type f -exec cat {} + >/dev/null`, path)
}

func (b *bench) renames(v volume) time.Duration {
	const n = 10_000
	name := func(dir string, i int) string { return fmt.Sprintf("%s/%s/%d", v.dir, dir, i) }
	b.run("mkdir", v.dir+"/from", v.dir+"/to")
	for i := range n {
		check(os.WriteFile(name("from", i), nil, 0o644))
	}
	b.quiet()
	return timed(func() {
		for i := range n {
			check(syscall.Rename(name("from", i), name("to", i)))
		}
	})
}

func (b *bench) randomWrites(v volume) time.Duration {
	page, data, places := make([]byte, 4*kib), noise(3), rand.New(rand.NewPCG(1, 1))
	file := must(os.OpenFile(v.dir+"/large", os.O_WRONLY, 0))
	defer file.Close()
	b.quiet()
	return timed(func() {
		for range 10_000 {
			must(io.ReadFull(data, page))
			must(file.WriteAt(page, 4*kib*places.Int64N(gib/(4*kib))))
		}
		check(file.Sync())
	})
}
