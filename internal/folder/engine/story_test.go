package engine_test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

var update = flag.Bool("update", false, "rewrite the output in testdata/stories; read the diff")

// TestStories runs the scripts in testdata/stories. A line is one of
//
//	DEVICE: COMMAND; COMMAND    see storyCommands
//	sync [DEVICE...]            exchange changes, by default among a, b and all others
//	show [DEVICE...]            print the folder, which must be the same on each
//
// Indented lines are the output of the line above them. A line of ---- starts
// again with an empty folder.
func TestStories(t *testing.T) {
	paths, err := filepath.Glob("testdata/stories/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no stories:", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			script, err := os.ReadFile(path)
			must(t, err)
			got := tell(t, string(script))
			if *update {
				must(t, os.WriteFile(path, []byte(got), 0o600))
			} else if got != string(script) {
				t.Errorf("%s\nif this is right: go test ./internal/folder/engine -run Stories -update", udiff.Unified("want", "got", string(script), got))
			}
		})
	}
}

// unstable matches the parts of names that come from IDs and stamps.
var unstable = regexp.MustCompile(`(\.from-\w+\.)\w{8}|(\.deleted-)\w+`)

func tell(t *testing.T, script string) string {
	var out strings.Builder
	w := newWorld(t)
	for line := range strings.Lines(script) {
		if strings.HasPrefix(line, "    ") {
			continue
		}
		out.WriteString(line)
		if line = strings.TrimSpace(line); line == "----" {
			w = newWorld(t)
		} else if line != "" && line[0] != '#' {
			for _, printed := range w.run(line) {
				fmt.Fprintf(&out, "    %s\n", unstable.ReplaceAllString(printed, "$1$2*"))
			}
		}
	}
	return out.String()
}

func (w *world) run(line string) (printed []string) {
	defer w.check(line)
	if name, commands, ok := strings.Cut(line, ": "); ok {
		for command := range strings.SplitSeq(commands, ";") {
			printed = append(printed, w.device(name).run(strings.Fields(command))...)
		}
		return printed
	}
	words := strings.Fields(line)
	devices := w.named(words[1:])
	switch words[0] {
	case "sync":
		w.sync(devices...)
	case "show":
		printed = devices[0].show()
		for _, d := range devices[1:] {
			if other := d.show(); !slices.Equal(printed, other) {
				w.t.Errorf("%s shows %q\n%s shows %q", devices[0].name, printed, d.name, other)
			}
		}
	default:
		w.t.Fatalf("unknown line %q", line)
	}
	return printed
}

func (w *world) named(names []string) (devices []*device) {
	if len(names) == 0 {
		w.device("a")
		w.device("b")
		names = slices.Sorted(maps.Keys(w.devices))
	}
	for _, name := range names {
		devices = append(devices, w.device(name))
	}
	return devices
}

func (w *world) check(after string) {
	for _, d := range w.devices {
		if problems, err := d.Check(nil); err != nil || len(problems) > 0 {
			w.t.Errorf("after %q, on %s: %q %v", after, d.name, problems, err)
		}
	}
}

func (d *device) show() []string {
	lines := d.tree(crdt.Root, "")
	conflicts, err := d.Conflicts()
	must(d.w.t, err)
	var described []string
	for _, c := range conflicts {
		line := fmt.Sprintf("(%s conflict at %s: %s lost", c.Kind, c.Path, c.Device)
		if c.Wanted != "" {
			line += ", wanted " + c.Wanted
		}
		described = append(described, line+")")
	}
	if slices.Sort(described); len(lines) == 0 {
		return []string{"(empty)"}
	}
	return append(lines, described...)
}

// tree describes each file and each empty directory below dir.
func (d *device) tree(dir folder.NodeID, prefix string) (lines []string) {
	for _, e := range d.list(dir) {
		if a, err := d.Lookup(dir, e.Name); err != nil || a != e.Attr {
			d.w.t.Errorf("%s%s is listed as %+v, but looked up as %+v, %v", prefix, e.Name, e.Attr, a, err)
		}
		switch path := prefix + e.Name; e.Attr.Kind {
		case folder.Directory:
			inside := d.tree(e.Attr.ID, path+"/")
			if len(inside) == 0 && path != folder.ConflictsName {
				inside = []string{path + "/"}
			}
			lines = append(lines, inside...)
		case folder.Symlink:
			lines = append(lines, path+" -> "+e.Attr.Target)
		default:
			lines = append(lines, path+" = "+d.w.texts[e.Attr.Content]+d.extras(e.Attr))
		}
	}
	slices.Sort(lines)
	return lines
}

func (d *device) extras(a folder.Attr) (text string) {
	if a.Mode != 0o644 {
		text += fmt.Sprintf(", mode %o", a.Mode)
	}
	if a.Links > 1 {
		text += fmt.Sprintf(", %d links", a.Links)
	}
	names, err := d.Xattrs(a.ID)
	must(d.w.t, err)
	for _, name := range names {
		value, err := d.Xattr(a.ID, name)
		must(d.w.t, err)
		text += fmt.Sprintf(", %s=%s", name, value)
	}
	return text
}
