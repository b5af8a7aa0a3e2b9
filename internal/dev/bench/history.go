package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

func (b *bench) history() {
	row := b.report.table("history", "Work", "Result", "Target")
	b.within(func() { b.appendedLog(row) })
	b.within(func() { b.databaseCommits(row) })
	b.within(func() { b.savedNote(row) })
	b.within(func() { b.savesOnSmallDisks(row) })
}

// cost is what some work adds to the state of the device where it adds more, and the
// traffic in both directions.
type cost struct{ stored, sent int64 }

// costOf measures work on the file name, and checks the second device's copy.
func (p movefsPair) costOf(name string, work func()) cost {
	first, second, traffic := p.first.collected(), p.second.collected(), p.traffic()
	work()
	p.first.wait()
	p.first.run("cmp", p.first.file(name), p.second.file(name))
	return cost{max(p.first.collected()-first, p.second.collected()-second), p.traffic() - traffic}
}

// collected returns the size of the state after a wait and a collection.
func (d *daemon) collected() int64 {
	d.wait()
	must(d.client.Collect(d.ctx))
	return int64(d.status().Disk.Used)
}

func under(limit, bytes int64) string {
	return verdict(fmt.Sprintf("under %d MiB", limit/mib), bytes < limit)
}

func (b *bench) appendedLog(row func(...string)) {
	const lines = 5000
	p, text, at := b.newMovefsPair(), newProse(1), time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)
	c := p.costOf("log", func() {
		for range lines {
			check(b.ctx.Err())
			at = at.Add(time.Duration(text.Int64N(int64(time.Minute))))
			file := must(os.OpenFile(p.first.file("log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644))
			must(fmt.Fprintf(file, "%s job %05d: %s\n", at.Format("2006-01-02T15:04:05.000Z"), text.IntN(100_000), text.text(30)))
			check(file.Close())
		}
	})
	kB := must(os.Stat(p.first.file("log"))).Size() / 1000
	row(fmt.Sprintf("A %d kB log, by %s open-append-close: stored", kB, count(lines)), size(c.stored), under(3*mib, c.stored))
	row("The same, sent", size(c.sent), under(3*mib, c.sent))
}

func (b *bench) savedNote(row func(...string)) {
	const saves = 1000
	p, text := b.newMovefsPair(), newProse(2)
	words := text.words(40_000)
	c := p.costOf("note", func() {
		for range saves {
			check(b.ctx.Err())
			i := text.IntN(len(words))
			for old := words[i]; words[i] == old; {
				words[i] = text.word()
			}
			check(save(p.first.file("note"), []byte(strings.Join(words, " "))))
		}
	})
	row(fmt.Sprintf("A 40 kB note saved %s times, a word changed each time: stored", count(saves)), size(c.stored), under(2*mib, c.stored))
	row("The same, sent", size(c.sent), under(2*mib, c.sent))
}

// save replaces a file as an editor does.
func save(path string, data []byte) error {
	if err := os.WriteFile(path+".tmp", data, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}

func (b *bench) savesOnSmallDisks(row func(...string)) {
	const saves = 500
	for _, name := range []string{"a", "b"} {
		state := b.statePath(name)
		check(os.Mkdir(state, 0o700))
		b.run("mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "none", state)
		b.cleanups = append(b.cleanups, func() { _ = exec.Command("umount", "-l", state).Run() }) // removing the scratch directory reports a failure
	}
	result, met := b.newMovefsPair().saveNoise(saves)
	row(fmt.Sprintf("A 1 MiB file saved %d times, all new each time, on 64 MiB disks", saves), result, verdict("never fails", met))
}

// saveNoise says how far it gets with saving a file again and again.
func (p movefsPair) saveNoise(saves int) (result string, met bool) {
	d, source, data := p.first, noise(5), make([]byte, mib)
	for i := range saves {
		check(d.ctx.Err())
		must(io.ReadFull(source, data))
		err := save(d.file("image"), data)
		if errors.Is(err, syscall.ENOSPC) {
			return fmt.Sprint("ENOSPC at save ", i+1), false
		}
		check(err)
	}
	ctx, cancel := context.WithTimeout(d.ctx, 2*time.Minute)
	defer cancel()
	if err := d.client.Wait(ctx); err != nil {
		check(d.ctx.Err())
		return fmt.Sprintf("`wait` fails: %.80q", err), false
	}
	d.run("cmp", d.file("image"), p.second.file("image"))
	return "all saved", true
}
