package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

func (b *bench) watch() {
	row := b.report.table("watch", "Work", "Result", "Target")
	b.within(func() { b.eventLatency(row) })
	b.within(func() { b.watchedCatchUp(row) })
}

// closeWrites watches the whole mount, and returns a function that waits for so
// many close-write events.
func (d *daemon) closeWrites() (await func(events int)) {
	cmd := exec.CommandContext(d.ctx, "inotifywait", "-mr", "-e", "close_write", "--format", "%e", d.dir)
	output := bufio.NewScanner(must(cmd.StdoutPipe()))
	cmd.Stderr = cmd.Stdout
	check(cmd.Start())
	d.cleanups = append(d.cleanups, func() { _, _ = cmd.Process.Kill(), cmd.Wait() }) // its status says nothing
	awaitLines := func(prefix string, lines int) {
		for lines > 0 {
			if !output.Scan() || strings.Contains(output.Text(), "OVERFLOW") {
				check(fmt.Errorf("inotifywait gave up, %d lines of %q short", lines, prefix))
			}
			if strings.HasPrefix(output.Text(), prefix) {
				lines--
			}
		}
	}
	awaitLines("Watches established", 1)
	return func(events int) { awaitLines("CLOSE_WRITE", events) }
}

func (b *bench) eventLatency(row func(...string)) {
	p := b.newMovefsPair()
	await := p.second.closeWrites()
	b.quiet()
	took := make([]time.Duration, 101)
	for i := range took {
		b.rest(50 * time.Millisecond)
		file := must(os.Create(p.first.file(fmt.Sprint("f", i))))
		must(fmt.Fprintln(file, "file", i))
		took[i] = timed(func() {
			check(file.Close())
			await(1)
		})
	}
	worst := slices.Max(took)
	row("`close` to the event on the second device, median", duration(median(took)), "")
	row(fmt.Sprint("The slowest of ", len(took)), duration(worst), verdict("under 100 ms", worst < 100*time.Millisecond))
}

// watchedCatchUp has six devices catch up with the same new files, one after the
// other. Every second one watches all directories. The kernels of the others have
// never seen those directories, so they get no events.
func (b *bench) watchedCatchUp(row func(...string)) {
	const perDir = 1000
	files, source := min(b.maxFiles, 100_000), b.newDaemon("source")
	for dir := 0; dir*perDir < files; dir++ {
		check(os.Mkdir(source.file(fmt.Sprint("d", dir)), 0o755))
	}
	behind := make([]*daemon, 6)
	for i := range behind {
		behind[i] = b.newDaemon(fmt.Sprint("behind", i), "--join", b.run(b.movefs, "invite", source.dir))
		behind[i].wait()
		check(behind[i].client.Pause(b.ctx))
	}
	for i := range files {
		check(b.ctx.Err())
		check(os.WriteFile(source.file(fmt.Sprintf("d%d/f%d", i/perDir, i)), fmt.Appendf(nil, "file %d\n", i), 0o644))
	}
	var plain, watched, lastEvent []time.Duration
	for i, d := range behind {
		catchUp := func() {
			check(d.client.Resume(b.ctx))
			d.wait()
		}
		if b.quiet(); i%2 == 0 {
			plain = append(plain, timed(catchUp))
		} else {
			await := d.closeWrites()
			watched = append(watched, timed(catchUp))
			lastEvent = append(lastEvent, timed(func() { await(files) }))
		}
		b.run(b.movefs, "unmount", d.dir)
	}
	slowdown := ratio(median(watched), median(plain))
	row(fmt.Sprintf("Catch up with %s files, unwatched", count(files)), duration(median(plain)), "")
	row("The same with every directory watched", duration(median(watched))+", "+times(slowdown), verdict("at most 1.1×", slowdown <= 1.1))
	row("From then to the last event", duration(median(lastEvent)), "")
}
