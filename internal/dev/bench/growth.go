package main

import (
	"fmt"
	"io"
	"os"
	"syscall"
	"time"
)

// growing is a pair whose folder fills with small files.
type growing struct {
	*bench
	movefsPair
	perDir, files int
	probes        int
}

func (b *bench) growth() {
	row := b.report.table("growth", "Files", "Create", "Rename", "Delete", "Traffic per rename", "Reconnect", "Mount", "Peak memory")
	bars := []series{{name: "create"}, {name: "rename"}, {name: "delete"}}
	var groups []string
	measure := func(g *growing, label string) {
		took := g.operations()
		for i := range bars {
			bars[i].values = append(bars[i].values, 1e6*took[i].Seconds())
		}
		groups = append(groups, label)
		traffic, reconnect := g.trafficPerChange(), g.reconnect()
		peak := max(peakResident(g.pids()[0]), peakResident(g.pids()[1]))
		row(label, duration(took[0]), duration(took[1]), duration(took[2]), size(traffic), reconnect, duration(g.remount()), size(peak))
	}
	b.within(func() {
		g := &growing{bench: b, movefsPair: b.newMovefsPair(), perDir: 1000}
		for files := 10_000; files <= b.maxFiles; files *= 10 {
			g.fill(files)
			measure(g, count(files))
		}
		b.report.text("join", g.join())
	})
	b.within(func() {
		files := min(b.maxFiles, 100_000)
		g := &growing{bench: b, movefsPair: b.newMovefsPair(), perDir: files}
		g.fill(files)
		measure(g, count(files)+" in one directory")
	})
	b.report.plot("growth", "Time per operation as the folder grows, µs", false, groups, bars...)

	row = b.report.table("extremes", "Work", "Result", "Target")
	b.within(func() { b.restarts(row) })
	b.within(func() { b.hugeFile(row) })
}

func (g *growing) name(i int) string { return g.first.file(fmt.Sprintf("d%d/f%d", i/g.perDir, i)) }

func firstContent(i int) []byte { return fmt.Appendf(nil, "file %d\n", i) }

func (g *growing) fill(files int) {
	for ; g.files < files; g.files++ {
		if g.files%g.perDir == 0 {
			check(g.ctx.Err())
			check(os.Mkdir(g.first.file(fmt.Sprint("d", g.files/g.perDir)), 0o755))
		}
		check(os.WriteFile(g.name(g.files), firstContent(g.files), 0o644))
	}
	g.first.wait()
}

// probe returns a new name beside one of the files, spread over the whole folder.
func (g *growing) probe() string {
	g.probes++
	return fmt.Sprint(g.name(g.probes*7919%g.files), ".", g.probes)
}

// operations returns the mean time to create, rename and delete a file, with the
// second device following.
func (g *growing) operations() (took [3]time.Duration) {
	names := make([]string, 3000)
	for i := range names {
		names[i] = g.probe()
	}
	for i, operation := range [...]func(string) error{
		func(name string) error { return os.WriteFile(name, []byte(name), 0o644) },
		func(name string) error { return syscall.Rename(name, name+"r") },
		func(name string) error { return syscall.Unlink(name + "r") },
	} {
		g.quiet()
		took[i] = timed(func() {
			for _, name := range names {
				check(operation(name))
			}
		}) / time.Duration(len(names))
		g.first.wait()
	}
	return took
}

// trafficPerChange renames files one at a time, each after the last has arrived.
func (g *growing) trafficPerChange() int64 {
	const changes = 50
	g.quiet()
	before := g.traffic()
	for i := range changes {
		name := fmt.Sprint(g.name(g.files-1-i), "r")
		check(os.Rename(g.name(g.files-1-i), name))
		g.until("a rename", func() bool { return exists(g.second.dir + name[len(g.first.dir):]) })
		g.rest(20 * time.Millisecond)
	}
	g.quiet()
	return (g.traffic() - before) / changes
}

// reconnect describes going online with nothing to do, up to the end of a wait.
func (p movefsPair) reconnect() string {
	d := p.second
	var traffic []int64
	took := medianOf(5, func(int) time.Duration {
		d.wait()
		check(d.client.Pause(d.ctx))
		d.rest(time.Second)
		before := d.traffic()
		took := timed(func() {
			check(d.client.Resume(d.ctx))
			d.wait()
		})
		traffic = append(traffic, d.traffic()-before)
		return took
	})
	return duration(took) + ", " + size(median(traffic))
}

func (g *growing) remount() time.Duration {
	g.first.unmount()
	g.evict(g.first.state)
	defer g.first.wait()
	return timed(func() {
		g.first.mount()
		must(os.ReadFile(g.name(0)))
	})
}

// addThird has another device join, and returns how long it took to get everything.
func (g *growing) addThird() (third *daemon, took time.Duration) {
	took = timed(func() {
		third = g.newDaemon("c", "--join", g.run(g.movefs, "invite", g.first.dir))
		third.wait()
	})
	return third, took
}

func (g *growing) join() string {
	third, took := g.addThird()
	s := third.status()
	return fmt.Sprintf("A third device joined the folder of %s files, and had all their content, in %s. It received %s, and its memory peaked at %s.",
		count(g.files), duration(took), size(s.BytesReceived), size(peakResident(s.PID)))
}

func (b *bench) restarts(row func(...string)) {
	restarts := min(1000, b.maxFiles/1000)
	p := b.newMovefsPair()
	row("Reconnect in a new folder", p.reconnect(), "")
	for i := range restarts {
		p.first.unmount()
		p.first.mount()
		check(os.WriteFile(p.first.file(fmt.Sprint(i)), []byte("each start changes something"), 0o644))
	}
	row(fmt.Sprintf("Reconnect after %s restarts", count(restarts)), p.reconnect(), "the same")
}

func (b *bench) hugeFile(row func(...string)) {
	gibs := max(1, b.maxFiles/100_000)
	forTenGiB := func(target string, met bool) string {
		if gibs < 10 {
			return target + ", for 10 GiB"
		}
		return verdict(target, met)
	}
	p := b.newMovefsPair()
	path, pids := p.first.file("huge"), p.pids()
	took := timed(func() {
		writeFrom(path, io.LimitReader(noise(4), int64(gibs)*gib))
		p.first.wait()
	})
	b.readAll(p.second.file("huge"))
	peak := max(peakResident(pids[0]), peakResident(pids[1]))
	row(fmt.Sprintf("Write a %d GiB file and sync it", gibs), duration(took), "")
	row("Peak memory for that, and for reading it on the second device", size(peak), forTenGiB("under 300 MiB", peak < 300*mib))

	b.quiet()
	appended := medianOf(21, func(int) time.Duration {
		defer p.first.wait()
		return timed(func() {
			file := must(os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0))
			must(file.WriteString("one more line\n"))
			check(file.Close())
		})
	})
	row("Append a line to it", duration(appended), forTenGiB("milliseconds", appended < 10*time.Millisecond))

	b.rest(30 * time.Second)
	before := cpuTime(pids[0])
	b.rest(time.Minute)
	idle := 100 * ratio(cpuTime(pids[0])-before, time.Minute)
	row("Idle and connected for a minute", fmt.Sprintf("%.2f%% of a core", idle), verdict("under 1%", idle < 1))
}
