package contentsync_test

import (
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestOnDemandFetchesOnlyWhatIsReadOrPinned(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("mkdir kept; head -c 24M /dev/urandom >big; head -c 2M /dev/urandom >kept/one")
	c := f.Join("c", a, "--on-demand")
	c.Sh("mv big moved; cp moved copy; ls -lR; head -c 1 moved | wc -c")
	f.Sync()
	if fetched := c.Status().BytesReceived; fetched > 2*mib {
		t.Errorf("a move, a copy and a one-byte read fetched %d bytes", fetched)
	}

	c.CLIAt("pin", "kept")
	c.Stop()
	a.Sh("mv kept renamed; head -c 2M /dev/urandom >renamed/two")
	c.Start()
	f.Sync()
	c.Pause()
	expectOutput(t, c, "sha256sum renamed/*", a.Sh("sha256sum renamed/*"))
	expectFailure(t, c.TrySh("cat moved >/dev/null"), "Input/output error")
	awaitProblem(t, c, control.ContentMissing, "a (which wrote it)")

	c.Resume()
	f.Sync()
	expectOutput(t, c, "sha256sum moved", a.Sh("sha256sum moved"))
	if fetched := c.Status().BytesReceived; fetched > 40*mib {
		t.Errorf("reading 28 MiB fetched %d bytes", fetched)
	}
}

func TestTheCacheKeepsItsLimitAndTheOnlyCopy(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	c := f.Join("c", a, "--on-demand", "--cache", "5M")
	c.Pause()
	sums := c.Sh("for i in 1 2 3 4 5 6; do head -c 2M /dev/urandom >$i; done; sha256sum [1-6]")
	c.CLI("gc")
	if cached := c.Status().Disk.Cached; cached != 12*mib {
		t.Errorf("offline, %d bytes of the 12 MiB written are kept", cached)
	}
	c.Resume()
	f.Sync()
	expectOutput(t, a, "sha256sum [1-6]", sums)
	movetest.Eventually(t, "the cache to shrink", func() bool { return diskUse(t, f, c.State+"/packs") < 5*mib })
	c.Stop()
	c.Start() // so that the kernel has none of it
	expectOutput(t, c, "sha256sum [1-6]", sums)
}
