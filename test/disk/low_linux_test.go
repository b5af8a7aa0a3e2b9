package disk_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

var saves = flag.Int("saves", 40, "how many times to save a file of 1 MiB on a small disk")

// save runs a script that saves the file f, again and again.
func save(d *movetest.Device, script string) {
	d.Sh(fmt.Sprintf("for i in $(seq %d); do %s; done", *saves, script))
}

// saveHeldOpen overwrites and syncs the file f through one descriptor, again and again.
func saveHeldOpen(t *testing.T, d *movetest.Device) {
	file, err := os.OpenFile(d.Path("f"), os.O_WRONLY, 0)
	check(t, err)
	defer file.Close()
	random, data := rand.NewChaCha8([32]byte{}), make([]byte, 1<<20)
	for range *saves {
		_, _ = random.Read(data) // never fails
		_, err := file.WriteAt(data, 0)
		check(t, errors.Join(err, file.Sync()))
	}
}

// smallDevice returns a device whose disk has room for about 24 MiB of content.
func smallDevice(t *testing.T, f *movetest.Folder) *movetest.Device {
	t.Helper()
	disk := t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=32m"); err != nil {
		movetest.Lacking(t, "cannot mount a tmpfs, which takes root: "+err.Error())
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	d := f.Device("small")
	d.State = disk + "/state"
	return d
}

// expectSoundHistory reads every version of f, and returns how many there are.
func expectSoundHistory(t *testing.T, d *movetest.Device) int {
	t.Helper()
	d.CLI("fsck")
	versions := movetest.JSON[[]control.Revision](d, "history", "f")
	for _, v := range versions {
		var size byteCount
		check(t, d.Client().ShowVersion(t.Context(), "f", v.Version, &size))
		expect(t, "the size of "+v.Version, fmt.Sprint(size), fmt.Sprint(v.Size))
	}
	return len(versions)
}

type byteCount int

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}

func TestSavesNeverFillADiskWhileAMemberIsAway(t *testing.T) {
	f := movetest.New(t)
	small := smallDevice(t, f)
	small.Start()
	away := f.Join("away", small)
	f.Sync()
	away.Pause()
	save(small, "head -c 1M /dev/urandom >f.tmp; mv f.tmp f")
	if kept := expectSoundHistory(t, small); kept < 12 || kept >= *saves {
		t.Errorf("%d of %d versions are left", kept, *saves)
	}
	before := small.Status().GaveWay
	small.Stop()
	small.Start()
	if after := small.Status().GaveWay; before.Versions == 0 || after.Versions != before.Versions {
		t.Errorf("gave way: %+v, and after a restart %+v", before, after)
	}
	if status := small.CLI("status"); !strings.Contains(status, "gave way") {
		t.Errorf("status:\n%s", status)
	}
	f.Heal()
	expectSoundHistory(t, away)
}

func TestSavesNeverFillADiskBesideAnOnDemandMember(t *testing.T) {
	f := movetest.New(t)
	small := smallDevice(t, f)
	small.Start()
	lazy := f.Join("lazy", small, "--on-demand")
	sum := small.Sh("head -c 1M /dev/urandom >f; sha256sum <f")
	f.Sync()
	lazy.Sh("cp --reflink=auto f copy")
	saveHeldOpen(t, small)
	f.Converge()
	expect(t, "the copy", small.Sh("sha256sum <copy"), sum)
	expectSoundHistory(t, small)
}

func TestASmallDiskFollowsTheSavesOfAnotherDevice(t *testing.T) {
	f := movetest.New(t)
	large := f.Start("large")
	small := smallDevice(t, f)
	small.Start("--join", large.CLI("invite"))
	save(large, "head -c 1M /dev/urandom >f")
	f.Converge()
	status := small.Status()
	if status.GaveWay.Versions == 0 || status.BytesReceived > int64(*saves)<<20*11/10 {
		t.Errorf("gave way: %+v, with %d bytes received", status.GaveWay, status.BytesReceived)
	}
	expectSoundHistory(t, small)
	expect(t, "versions on the large disk", fmt.Sprint(len(movetest.JSON[[]control.Revision](large, "history", "f"))), fmt.Sprint(*saves))
}

func TestADiskFullOfWhatMustStayRefusesWrites(t *testing.T) {
	small := smallDevice(t, movetest.New(t))
	small.Start()
	sum := small.Sh("head -c 1M /dev/urandom >f; head -c 1M /dev/urandom >f; sha256sum <f; rm f")
	small.Sh("! fallocate -l 1G g")
	expect(t, "versions gone for a claim that cannot fit", fmt.Sprint(small.Status().GaveWay.Versions), "0")
	if result := small.TrySh("head -c 40M /dev/urandom >large"); !strings.Contains(result.Stderr, "No space left") {
		t.Fatalf("filling the disk: %+v", result)
	}
	expect(t, "the deleted file", small.Sh("sha256sum <.trash/f"), sum)
	small.Sh("rm large .trash/large; head -c 10M /dev/urandom >again")
}
