package cli

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const damagedFiles = 400

// withTable returns a stopped device whose files' records are all in one table.
func withTable(t *testing.T) (*movetest.Folder, *movetest.Device) {
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh(fmt.Sprintf("for i in $(seq %d); do echo $i >f$i; done", damagedFiles))
	a.Stop()
	return f, a
}

// spoilTable overwrites a few bytes, the given percentage into the largest table.
func spoilTable(f *movetest.Folder, percent int) {
	sh(f, fmt.Sprintf(`t=$(ls -S a.state/db/*.sst | sed -n 1p)
		printf damaged | dd of=$t bs=1 seek=$(($(stat -c %%s $t) * %d / 100)) conv=notrunc`, percent))
}

const hashState = "find a.state -type f | sort | xargs cksum"

func TestExportOfADamagedStateGetsOutWhatIsLeft(t *testing.T) {
	t.Parallel()
	f, _ := withTable(t)
	sh(f, "cp -a a.state/db sound")
	for percent := 5; percent < 100; percent += 10 {
		sh(f, "rm -rf out; cp sound/*.sst a.state/db")
		spoilTable(f, percent)
		before := sh(f, hashState)
		result := f.Try("movefs", "export", "--state", "a.state", "out")
		missing := 0
		for n := 1; n <= damagedFiles; n++ {
			content, err := os.ReadFile(f.Path(fmt.Sprint("out/f", n)))
			if err == nil && string(content) != fmt.Sprintln(n) {
				t.Fatalf("at %d%%, f%d has %q", percent, n, content)
			}
			if err != nil {
				missing++
				expectFailure(t, result, ".sst has a bad block", fmt.Sprintf(" f%d: ", n))
			}
		}
		if missing > damagedFiles/4 || sh(f, hashState) != before {
			t.Fatalf("at %d%%, %d files are missing, or the state has changed\n%s", percent, missing, result.Stderr)
		}
	}
}

func TestExportReadsACrashedStateOnAReadOnlyDisk(t *testing.T) {
	t.Parallel()
	if os.Getuid() != 0 {
		movetest.Lacking(t, "a read-only mount needs root")
	}
	f, a := withTable(t)
	a.Start()
	a.Sh("echo late >late")
	a.Kill()
	expectText(t, sh(f, `mkdir ro; unshare -m sh -ec 'mount --bind -o ro a.state ro
		movefs export --state ro out; movefs fsck --state ro'; cat out/late out/f1`), "sound", "late\n1")
}

func TestRepairOfAStoppedDeviceKeepsItsMembership(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Stop()
	sh(f, "truncate -s 0 a.state/db/*.sst a.state/movefs.json; truncate -s 9 a.state/device.key")
	expectFailure(t, a.TryStart(), ".sst is empty", "movefs fsck --repair --state")
	expectFailure(t, f.Try("movefs", "fsck", "--state", a.State), "--repair")
	expectText(t, f.Try("movefs", "fsck", "--repair", "--state", a.State).Stdout, "device.key was damaged", ".sst is empty", "damaged/00000001")
	a.Start()
	movetest.Eventually(t, "a to reach b again", func() bool { return a.Status().Online() && b.Status().Online() })
}

func TestRepairOfARunningDeviceLetsItWriteAgain(t *testing.T) {
	t.Parallel()
	f, a := withTable(t)
	a.Start()
	spoilTable(f, 5) // in the index of chunks
	expectFailure(t, f.Try("movefs", "export", a.Path(""), "out"), "fsck --repair")
	if result := a.TrySh("echo new >new"); result.Code == 0 {
		t.Error("a damaged store took a write")
	}
	expectText(t, a.TryCLI("fsck", "", "--repair").Stdout, "has a bad block", "rebuilt")
	if lines := strings.Count(a.Sh("echo new >new; cat new f*"), "\n"); lines < damagedFiles {
		t.Errorf("only %d files can be read", lines)
	}
}
