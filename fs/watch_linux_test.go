package fs_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

// watcher is an inotify instance.
type watcher struct {
	fd    int
	paths map[int32]string
}

var eventNames = map[uint32]string{
	unix.IN_CREATE: "create", unix.IN_DELETE: "delete", unix.IN_MOVED_FROM: "from", unix.IN_MOVED_TO: "to",
	unix.IN_MODIFY: "modify", unix.IN_CLOSE_WRITE: "close", unix.IN_ATTRIB: "attrib",
	unix.IN_DELETE_SELF: "delete-self", unix.IN_MOVE_SELF: "move-self",
}

func (d *device) watch(paths ...string) *watcher {
	w := &watcher{must(unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)), map[int32]string{}}
	d.t.Cleanup(func() { check(d.t, unix.Close(w.fd)) })
	var mask uint32
	for bit := range eventNames {
		mask |= bit
	}
	for _, path := range paths {
		w.paths[int32(must(unix.InotifyAddWatch(w.fd, d.path(path), mask|unix.IN_DONT_FOLLOW)))] = path
	}
	return w
}

// events describes what has been raised since the last call. The second half of a
// move is marked if its cookie is not that of the first.
func (w *watcher) events() string {
	var events []string
	var cookie uint32
	buffer := make([]byte, 1<<20)
	n, _ := unix.Read(w.fd, buffer) // there may be none
	for rest := buffer[:max(n, 0)]; len(rest) > 0; {
		var e unix.InotifyEvent
		rest = rest[must(binary.Decode(rest, binary.NativeEndian, &e)):]
		verb, path := eventNames[e.Mask&^unix.IN_ISDIR], w.paths[e.Wd]
		if e.Len > 0 {
			path = strings.TrimPrefix(path+"/"+string(bytes.TrimRight(rest[:e.Len], "\x00")), "./")
			if e.Mask&unix.IN_ISDIR != 0 {
				path += "/"
			}
		} else if !strings.HasSuffix(verb, "self") {
			path = "(" + path + ")"
		}
		if verb == "to" && e.Cookie != cookie {
			verb = "in"
		}
		if rest, cookie = rest[e.Len:], e.Cookie; verb != "" {
			events = append(events, verb+" "+path)
		}
	}
	return strings.Join(events, ", ")
}

func (d *device) sh(script string) {
	d.t.Helper()
	if out, err := exec.Command("sh", "-ec", `cd "$0"; `+script, d.dir).CombinedOutput(); err != nil {
		d.t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

func TestRemoteChangesRaiseEvents(t *testing.T) {
	a, b := mountPair(t)
	for i, c := range []struct{ name, before, watch, change, want string }{
		{"create", "", ".", "echo 1 >f", "create f, modify f, close f"},
		{"empty file and symlink", "", ".", ": >f; ln -s f l", "create f, create l"},
		{"mkdir", "", ".", "mkdir d; echo 1 >d/f", "create d/"},
		{"edit", "echo 1 >f", ".", "echo 2 >f", "modify f, close f"},
		{"edit of a program", "echo 1 >f; chmod 555 f", ".", "chmod u+w f; echo 2 >f", "modify f, close f, attrib f"},
		{"chmod", "echo 1 >f; mkdir d", ". d", "chmod 600 f; chmod 700 d", "attrib f, attrib d/, attrib (d)"},
		{"delete", "echo 1 >f", ".", "rm f", "delete f"},
		{"rename", "echo 1 >f", ".", "mv f g", "from f, to g"},
		{"move between directories", "mkdir d e; echo 1 >d/f", "d e", "mv d/f e/g", "from d/f, to e/g"},
		{"move out of sight", "echo 1 >f", ".", "mkdir d; mv f d", "create d/, from f"},
		{"a name is used again", "echo 1 >f", ".", "mv f g; mkdir f", "from f, to g, create f/"},
		{"move of a directory", "mkdir -p d/e x", ". d x", "mv d x/y", "from d/, to x/y/, move-self d"},
		{"rm -r", "mkdir -p d/e; echo 1 >d/e/f", ". d d/e", "rm -r d", "delete d/e/f, delete-self d/e, delete d/e/, delete-self d, delete d/"},
		{"a directory is replaced", "mkdir d; echo 1 >d/f", ". d", "rm -r d; mkdir d", "delete d/f, delete-self d, delete d/, create d/"},
		{"edit of a watched file", "echo 1 >f", "f", "echo 2 >f", "modify (f), close (f)"},
		{"chmod of a watched file", "echo 1 >f", "f", "chmod 600 f", "attrib (f)"},
		{"move of a watched file", "echo 1 >f", "f", "mv f g", "move-self f"},
		{"delete of a watched file", "echo 1 >f", "f", "rm f", "attrib (f), delete-self f"},
		{"delete of one of its links", "echo 1 >f; ln f g", "f", "rm g", "attrib (f)"},
	} {
		dir := fmt.Sprint("case", i)
		a.sh(fmt.Sprintf("mkdir %s; cd %[1]s; %s", dir, c.before))
		b.pull(a)
		var paths []string
		for path := range strings.FieldsSeq(c.watch) {
			paths = append(paths, strings.TrimSuffix(dir+"/"+path, "/."))
		}
		w := b.watch(paths...)
		a.sh("cd " + dir + "; " + c.change)
		b.pull(a)
		if got := strings.ReplaceAll(w.events(), dir+"/", ""); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	expect(t, "b made no change", a.replica.Vector().Covers(b.replica.Vector()), true)
	if mine, theirs := must(movetest.ReadTree(b.dir)), must(movetest.ReadTree(a.dir)); !maps.Equal(mine, theirs) {
		t.Errorf("b shows %v\na shows %v", mine, theirs)
	}
}

func TestAWatchFollowsItsFileThroughVersions(t *testing.T) {
	a, b := mountPair(t)
	a.write("f", "0")
	b.pull(a)
	w := b.watch("f")
	for i := range 4 {
		if i == 1 {
			b.open("f", os.O_RDONLY) // it keeps the watched inode at its version
		}
		a.write("f", fmt.Sprint("version ", i))
		b.pull(a)
		expect(t, "events", w.events(), "modify (f), close (f)")
		expect(t, "content", b.read("f"), fmt.Sprint("version ", i))
	}
}

func TestCommandsRaiseEventsAndSystemCallsRaiseThemOnce(t *testing.T) {
	d := mount(t)
	d.write("f", "1")
	w := d.watch(".")
	d.remove("f")
	check(t, d.server.Settle(t.Context()))
	expect(t, "events of rm", w.events(), "delete f")
	must(d.replica.Commands().Restore("f"))
	check(t, d.server.Settle(t.Context()))
	expect(t, "events of restore", w.events(), "create f, modify f, close f")
}

func TestResolvingAConflictRaisesEvents(t *testing.T) {
	for name, c := range map[string]struct {
		keep          folder.Keep
		events, shown string
	}{
		"current": {folder.KeepCurrent, "", "later"},
		"other":   {folder.KeepOther, "delete f, create f, modify f, close f", "earlier"},
		"both":    {folder.KeepBoth, "create f.from-a, modify f.from-a, close f.from-a", "later"},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := sharing(t, "f")
			a.write("f", "earlier")
			b.write("f", "later")
			b.pull(a)
			expect(t, "content before", b.read("f"), "later")
			w := b.watch(".")
			check(t, b.replica.Commands().ResolveConflict("f", c.keep, nil))
			check(t, b.server.Settle(t.Context()))
			expect(t, "events", w.events(), c.events)
			expect(t, "content", b.read("f"), c.shown)
		})
	}
}

func TestEventsFetchNoContent(t *testing.T) {
	a, b := mountPair(t)
	w := b.watch(".")
	a.write("f", strings.Repeat("text", 1<<16))
	b.receiveRecords(a)
	b.source.Store(a.store)
	check(t, b.server.Settle(t.Context()))
	expect(t, "the first event", strings.Split(w.events(), ",")[0], "create f")
	expect(t, "content is here", b.store.HasChunk(must(a.replica.Resolve("f")).Content.ID), false)
}

func TestAMountInsideSurvivesEvents(t *testing.T) {
	a, b := mountPair(t)
	a.sh("mkdir -p d/m x")
	b.pull(a)
	if err := unix.Mount("none", b.path("d/m"), "tmpfs", 0, ""); err != nil {
		movetest.Lacking(t, "cannot mount a tmpfs: "+err.Error())
	}
	b.write("d/m/f", "inner")
	before := *b.stat("d/m")
	w := b.watch(".")
	a.sh("echo 1 >d/m/f; chmod 700 d/m; echo 1 >m")
	b.pull(a)
	a.sh("rm d/m/f; mv d x/e")
	b.pull(a)
	expect(t, "the inner file", b.read("x/e/m/f"), "inner")
	expect(t, "the inner mount's mtime", b.stat("x/e/m").Mtim, before.Mtim)
	expect(t, "events", w.events(), "create m, modify m, close m")
	check(t, unix.Unmount(b.path("x/e/m"), 0))
}

func TestALongQueueLetsTheFolderUnmount(t *testing.T) {
	const files = 2500
	a, b := mountPair(t)
	for i := range files {
		must(a.replica.Create(crdt.Root, fmt.Sprint(i), folder.NewFile{Kind: folder.FIFO}))
	}
	b.pull(a)
	expect(t, "the outcome of unmounting", b.server.Unmount(), nil)
}

func TestAWatchFollowsItsDirectoryIntoAMerge(t *testing.T) {
	a, b := mountPair(t)
	a.write("d/from-a", "1")
	b.write("d/from-b", "1")
	onA, onB := a.watch("d"), b.watch("d")
	a.pull(b)
	b.pull(a)
	expect(t, "events on a", onA.events(), "create d/from-b, modify d/from-b, close d/from-b")
	expect(t, "events on b", onB.events(), "create d/from-a, modify d/from-a, close d/from-a")
}
