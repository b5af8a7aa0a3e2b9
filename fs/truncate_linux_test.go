package fs_test

import (
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTruncationRacingAppendsLeavesOnlyWholeLines(t *testing.T) {
	const line, rounds = "a line of the log\n", 40
	appends := map[string]struct{ openFlags, writeFlags int }{
		"O_APPEND":   {openFlags: os.O_APPEND},
		"O_DIRECT":   {openFlags: os.O_APPEND | unix.O_DIRECT},
		"RWF_APPEND": {writeFlags: unix.RWF_APPEND},
	}
	reopen := func(flags int) func(*os.File) error {
		return func(log *os.File) error { return must(os.OpenFile(log.Name(), flags|os.O_TRUNC, 0)).Close() }
	}
	truncations := map[string]func(*os.File) error{
		"O_WRONLY":  reopen(os.O_WRONLY),
		"O_RDONLY":  reopen(os.O_RDONLY),
		"truncate":  func(log *os.File) error { return os.Truncate(log.Name(), 0) },
		"ftruncate": func(log *os.File) error { return log.Truncate(0) },
	}
	d := mount(t)
	for appendName, how := range appends {
		for truncationName, truncate := range truncations {
			name := appendName + " and " + truncationName
			log := d.open(name, create|how.openFlags)
			add := func() { must(unix.Pwritev2(int(log.Fd()), [][]byte{[]byte(line)}, -1, how.writeFlags)) }
			for range rounds {
				check(t, during(add, func() error { return truncate(log) }))
				add()
				check(t, flush(log))
				text := d.read(name)
				expect(t, name+": what is not a line", strings.ReplaceAll(text, line, ""), "")
				expect(t, name+": published", d.published(name), text)
			}
		}
	}
}

// during calls once while another goroutine calls repeated over and over.
func during(repeated func(), once func() error) error {
	var stop atomic.Bool
	var repeater sync.WaitGroup
	defer repeater.Wait()
	defer stop.Store(true)
	running := make(chan struct{})
	repeater.Go(func() {
		repeated()
		for close(running); !stop.Load(); {
			repeated()
		}
	})
	<-running
	return once()
}

func TestOpenWithTruncationPublishesNoEmptyVersion(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	d.write("f", "new")
	expect(t, "history", d.history("f"), "old,new")
}

func TestKernelLearnsOfATruncationThatCouldNotBePublished(t *testing.T) {
	d := mount(t)
	d.write("f", "old text")
	log := d.open("f", os.O_WRONLY|os.O_APPEND)
	expect(t, "size before", fstat(log).Size, 8)
	d.replica.full.Store(true)
	expectErrno(t, "truncate", os.Truncate(log.Name(), 3), unix.ENOSPC)
	d.replica.full.Store(false)

	must(log.WriteString("er"))
	check(t, d.server.Settle(t.Context()))
	expect(t, "published", d.published("f"), "older")
	expect(t, "content", d.read("f"), "older")
}
