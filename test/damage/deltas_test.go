package damage_test

import (
	"path/filepath"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// spoilFirstVersion makes a log of 41 versions, and damages the first, on which the others build.
func spoilFirstVersion(t *testing.T, f *movetest.Folder, d *movetest.Device) {
	t.Helper()
	d.Sh("seq 5000 >log; for i in $(seq 5001 5040); do echo $i >>log; done")
	f.Sync()
	d.CLI("gc")
	d.Stop()
	flipBit.apply(t, filepath.Join(d.State, "packs", "00000001.pack"), 0.1)
	d.Start()
}

func TestALoneDeviceKeepsTheCurrentVersionWhenItsBaseIsDamaged(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	spoilFirstVersion(t, f, a)
	expectText(t, a.TryCLI("fsck", ""), 1, "Another version of log is damaged")
	a.Sh("seq 5040 | cmp - log && echo 5041 >>log")
	a.CLI("gc")
	a.Stop()
	a.Start()
	a.Sh("seq 5041 | cmp - log")
}

func TestADamagedBaseIsFetchedAgain(t *testing.T) {
	f, a, _ := movetest.Pair(t)
	spoilFirstVersion(t, f, a)
	f.Sync()
	expectText(t, a.TryCLI("fsck", ""), 1, "log is damaged")
	expectText(t, a.TryCLI("fsck", "", "--repair"), 0, "has been fetched again")
	a.Pause()
	a.CLI("fsck")
	a.Sh("seq 5040 | cmp - log")
}
