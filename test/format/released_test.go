package format_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestAFolderIsSharedWithTheReleasedBuild(t *testing.T) {
	released := movetest.Released(t)
	for name, programs := range map[string][2]string{"it invites": {released, "movefs"}, "it joins": {"movefs", released}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := movetest.New(t)
			m := mixedFolder{t: t, Folder: f, a: f.Device("a"), b: f.Device("b")}
			m.a.Program, m.b.Program = programs[0], programs[1]
			m.a.Start()
			m.a.Sh("mkdir x y gone; echo 1 >x/plan; echo 1 >note; head -c 2M /dev/urandom >gone/large")
			m.b.Start("--join", m.a.CLI("invite"))
			m.editAndMove()
			m.conflict()
			m.deleteAndReclaim()
			m.upgrade(m.Devices[slices.Index(programs[:], released)])
		})
	}
}

// mixedFolder has two devices, one of each build. Each step starts from the tree
// that the last one left.
type mixedFolder struct {
	*movetest.Folder
	t    *testing.T
	a, b *movetest.Device
}

// expect checks that both devices show the same, and what a script prints there.
func (m mixedFolder) expect(script, want string) {
	m.t.Helper()
	m.Converge()
	for _, d := range m.Devices {
		if got := d.Sh(script); got != want {
			m.t.Fatalf("on %s, %s printed %q, want %q", d.Name, script, got, want)
		}
	}
}

func (m mixedFolder) editAndMove() {
	m.b.Sh("echo 2 >>note; ln note link; chmod 750 link; ln -s note symlink; seq 60000 >y/long")
	m.expect("cat symlink; stat -c '%h %a' note; seq 60000 | cmp - y/long", "1\n2\n2 750")
	m.a.Sh("seq 5000 >y/short; for i in 1 2 3; do echo a$i | tee -a y/short >>y/long; done")
	m.Converge()
	m.b.Sh("for i in 1 2 3; do echo b$i | tee -a y/short >>y/long; done")
	m.expect("tail -qn 4 y/short y/long | xargs", "a3 b1 b2 b3 a3 b1 b2 b3")
	m.a.Sh("mv y/short edited; seq 60000 >y/long")
	m.Converge()
	m.Split()
	m.a.Sh("mv x/plan y/; rm link")
	m.b.Sh("echo 2 >x/plan; mv y z")
	m.Heal()
	m.expect("cat z/plan; ls x _conflicts; stat -c %h note", "2\n_conflicts:\n\nx:\n1")
}

func (m mixedFolder) conflict() {
	m.Split()
	m.a.Sh("echo a >note; mv x z/")
	m.b.Sh("echo b >note; mv z x/")
	m.Heal()
	m.expect("cat note z/plan; ls z", "b\n2\nlong\nplan\nx")
	m.a.ExpectConflicts(1, "a")
	m.b.CLIAt("resolve", "note", "--keep", "other")
	m.expect("cat note", "a")
}

func (m mixedFolder) deleteAndReclaim() {
	m.a.Sh("rm -r gone")
	m.b.Sh("rm z/long")
	m.expect("stat -c %s .trash/gone/large; seq 60000 | cmp - .trash/z/long", "2097152")
	m.a.Sh("rm -r .trash/z .trash/link .trash/note")
	m.b.Sh("rm -r .trash/gone")
	m.expect("ls -A .trash", "")
	for _, d := range m.Devices {
		var freed int64
		movetest.Eventually(m.t, d.Name+" to free the deleted content", func() bool {
			m.Sync()
			freed += movetest.JSON[control.Collected](d, "gc", "").FreedBytes
			return freed >= 2<<20
		})
	}
	m.expect("cat note z/plan; ls z", "a\n2\nplan\nx")
}

// upgrade has this build open what the released one wrote, with a change that
// it had not sent and that is only in its journal.
func (m mixedFolder) upgrade(old *movetest.Device) {
	old.Pause()
	old.Sh("rm symlink; echo unsent >new; sync new")
	old.Kill()
	old.Program = "movefs"
	old.Start()
	m.expect("cat new note; readlink .trash/symlink", "unsent\na\nnote")
	m.a.ExpectConflicts(1)
	for _, d := range m.Devices {
		d.CLI("fsck")
		devices := movetest.JSON[[]control.Device](d, "devices", "")
		history := movetest.JSON[[]control.Revision](d, "history", "z/plan")
		if got := fmt.Sprint(d.Status().FolderLevel, devices[0].Level, devices[1].Level, len(history)); got != "1 1 1 2" {
			m.t.Errorf("on %s, the levels of the folder and the devices, and a file's versions: %s", d.Name, got)
		}
	}
}
