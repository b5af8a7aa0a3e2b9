package main

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const (
	kib = 1 << 10
	mib = 1 << 20
	gib = 1 << 30
)

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medianOf[T cmp.Ordered](n int, sample func(i int) T) T {
	values := make([]T, n)
	for i := range values {
		values[i] = sample(i)
	}
	return median(values)
}

func (b *bench) path(names ...string) string {
	return filepath.Join(append([]string{b.scratch}, names...)...)
}

func (b *bench) run(program string, args ...string) string {
	var complaint strings.Builder
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		check(fmt.Errorf("%s %q: %w\n%.500s%.500s", program, args, err, complaint.String(), out))
	}
	return strings.TrimSpace(string(out))
}

// until polls, at a fiftieth of the time waited so far.
func (b *bench) until(what string, holds func() bool) {
	for start := time.Now(); !holds(); {
		check(b.ctx.Err())
		if time.Since(start) > 20*time.Minute {
			check(fmt.Errorf("gave up waiting for %s", what))
		}
		nap(min(max(time.Since(start)/50, 50*time.Microsecond), 100*time.Millisecond))
	}
}

func (b *bench) rest(d time.Duration) {
	select {
	case <-time.After(d):
	case <-b.ctx.Done():
		check(b.ctx.Err())
	}
}

// quiet lets the disk and the daemons finish with one step before the next is timed.
func (b *bench) quiet() {
	b.rest(2 * time.Second)
	b.run("sync")
}

func (b *bench) freePort() int {
	port, release, err := movetest.TakePort()
	check(err)
	b.cleanups = append(b.cleanups, release)
	return port
}

// noise returns endless bytes that neither compress nor repeat.
func noise(seed byte) io.Reader { return rand.NewChaCha8([32]byte{seed}) }

func writeFrom(path string, from io.Reader) {
	file := must(os.Create(path))
	must(io.CopyBuffer(struct{ io.Writer }{file}, from, make([]byte, mib)))
	check(file.Close())
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// totals counts the regular files of a tree.
type totals struct{ files, bytes int64 }

func totalsOf(dir string) (t totals) {
	check(filepath.WalkDir(dir, func(_ string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			t.files++
			t.bytes += must(d.Info()).Size()
		}
		return err
	}))
	return t
}

// procField returns the text after "name:" in a file under /proc.
func procField(file, name string) string {
	match := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)$`).FindSubmatch(must(os.ReadFile("/proc/" + file)))
	if match == nil {
		return "unknown"
	}
	return string(match[1])
}

func procBytes(file, name string) int64 {
	return kib * must(strconv.ParseInt(strings.TrimSuffix(procField(file, name), " kB"), 10, 64))
}

func resident(pid int) int64 { return procBytes(fmt.Sprint(pid, "/status"), "VmRSS") }

func peakResident(pid int) int64 { return procBytes(fmt.Sprint(pid, "/status"), "VmHWM") }

// cpuTime returns what a process has used, to the kernel's tick of 10 ms.
func cpuTime(pid int) time.Duration {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))))
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	return time.Duration(must(strconv.Atoi(fields[11]))+must(strconv.Atoi(fields[12]))) * 10 * time.Millisecond
}

func hardware() string {
	kernel := strings.SplitN(strings.TrimSpace(string(must(os.ReadFile("/proc/sys/kernel/osrelease")))), "-", 2)[0]
	return fmt.Sprintf("%d cores (%s), %.0f GiB of memory, Linux %s, %s.", runtime.NumCPU(), procField("cpuinfo", "model name"),
		float64(procBytes("meminfo", "MemTotal"))/gib, kernel, runtime.Version())
}
