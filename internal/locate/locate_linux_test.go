package locate

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/moby/sys/mountinfo"

	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/statedir"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestMountInfo(t *testing.T) {
	infos, err := mountinfo.GetMountsFromReader(strings.NewReader(`22 1 8:1 / / rw - ext4 /dev/sda1 rw
40 22 0:50 / /home/u/My\040Files rw,nosuid shared:7 - fuse.movefs /s/a\134b\012c rw,user_id=1000,group_id=1000
41 22 0:50 /docs /mnt/docs rw - fuse.movefs /s/a\134b\012c rw,user_id=1000
42 22 0:51 / /mnt/other rw - fuse.sshfs host: rw,user_id=0
`), onlyMovefs)
	must(t, err)
	table := tableOf(infos)
	want := Table{{Point: "/home/u/My Files", State: "/s/a\\b\nc", UID: 1000}, {Point: "/mnt/docs", State: "/s/a\\b\nc", Root: "docs", UID: 1000}}
	if !slices.Equal(table, want) {
		t.Fatalf("got %+v", table)
	}
	for path, want := range map[string]string{"/home/u/My Files": "", "/home/u/My Files/a/b": "a/b", "/mnt/docs/x": "docs/x"} {
		if _, inner, ok := table.Holding(path); !ok || inner != want {
			t.Errorf("%s is %q, %v", path, inner, ok)
		}
	}
	if _, _, ok := table.Holding("/mnt/docs2"); ok {
		t.Error("a sibling with a longer name counts as inside")
	}
}

func TestResolve(t *testing.T) {
	top, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	t.Setenv("HOME", top)
	t.Chdir(top)
	must(t, os.MkdirAll("mount/dir/sub", 0o777))
	for link, target := range map[string]string{"link": "mount", "deep": top + "/mount/dir/sub", "mount/note": "dir", "loop": "loop"} {
		must(t, os.Symlink(target, link))
	}
	table := Table{{Point: top + "/mount"}}
	for path, want := range map[string]string{
		"link": "mount", "link/": "mount", "~/link/.": "mount", "deep/..": "mount/dir", "link/gone/too": "mount/gone/too",
		"mount/note": "mount/note", "mount/note/": "mount/note", "mount/note/sub": "mount/dir/sub", "~x": "~x",
	} {
		if got, err := table.Resolve(path); err != nil || got != top+"/"+want {
			t.Errorf("%s is %s, %v; want %s", path, got, err, want)
		}
	}
	for _, path := range []string{"", "loop"} {
		if got, err := table.Resolve(path); err == nil {
			t.Errorf("%q is %s", path, got)
		}
	}
}

func TestKnownFolders(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	point, state := t.TempDir()+"/odd \xff\n", statedir.Dir(t.TempDir())
	must(t, Remember("/nowhere/state", "/nowhere/mount"))
	must(t, Remember(state, "/nowhere/earlier"))
	must(t, Remember(state, point))
	if known := Known(); len(known) != 1 {
		t.Fatalf("known: %+v", known)
	}
	if f, inner, ok := Last(point + "/a"); !ok || f.State != state || inner != "a" {
		t.Errorf("got %+v, %q, %v", f, inner, ok)
	}
	must(t, Remember(state, ""))
	if f, _, ok := Last(point); ok {
		t.Errorf("a served folder is found at a mount point: %+v", f)
	}
}
