package contentsync_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestPurgedContentGivesItsRoomBack(t *testing.T) {
	f, a, b := movetest.Pair(t)
	sum := a.Sh("head -c 1M /dev/urandom >kept; sha256sum kept")
	a.Sh("mkdir gone; head -c 24M /dev/urandom >gone/big; head -c 2M /dev/urandom | split -b 10K - gone/")
	f.Sync()
	a.Sh("rm -r gone; rm -r .trash/gone")
	f.Sync()
	f.Sync() // so that each has heard that the other saw the delete
	a.CLI("gc")
	if used := diskUse(t, f, a.State+"/packs"); used > 2*mib {
		t.Errorf("after gc the content takes %d bytes", used)
	}
	movetest.Eventually(t, "b to collect unasked", func() bool { return diskUse(t, f, b.State+"/packs") < 2*mib })
	for _, d := range f.Devices {
		d.CLI("fsck")
		expectOutput(t, d, "sha256sum kept", sum)
	}
}

func TestCollectionSparesADeletedFileThatIsOpen(t *testing.T) {
	a := movetest.New(t).Start("a")
	sum := a.Sh("head -c 3M /dev/urandom >f; sha256sum <f")
	a.Stop()
	a.Start() // so that the kernel has none of it
	expectOutput(t, a, "exec 3<f; rm f .trash/f; movefs gc . >/dev/null; sha256sum <&3", sum)
}

// onSmallDisk returns a device whose state lies on a tmpfs, and that disk.
func onSmallDisk(t *testing.T, f *movetest.Folder, name string) (d *movetest.Device, disk string) {
	t.Helper()
	disk = t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=64m"); err != nil {
		movetest.Lacking(t, "cannot mount a tmpfs, which takes root: "+err.Error())
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	d = f.Device(name)
	d.State = disk + "/state"
	return d, disk
}

func TestAFullDiskRefusesWritesAndRecovers(t *testing.T) {
	f := movetest.New(t)
	a, _ := onSmallDisk(t, f, "a")
	a.Start()
	sum := a.Sh("head -c 1M /dev/urandom >kept; sha256sum kept")
	expectFailure(t, a.TrySh("for i in {1..99}; do head -c 3M /dev/urandom >fill$i; done"), "No space left")
	expectOutput(t, a, "sha256sum kept", sum)
	a.Sh("rm fill*; rm .trash/fill*; movefs gc .; head -c 20M /dev/urandom >again; movefs fsck .")
}

func TestSyncResumesWhenThereIsRoom(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	b, disk := onSmallDisk(t, f, "b")
	b.Start("--join", a.CLI("invite"))
	f.Run("fallocate", "-l", "35M", disk+"/ballast")
	sum := a.Sh("head -c 30M /dev/urandom >big; sha256sum big")
	awaitProblem(t, b, control.DiskFull, "")
	if err := os.Remove(disk + "/ballast"); err != nil {
		t.Fatal(err)
	}
	movetest.Eventually(t, "the transfer to end", func() bool { return b.Status().Transfer.Files == 0 })
	b.Pause()
	expectOutput(t, b, "sha256sum big", sum)
}
