package contentsync_test

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

// expectNotUpToDate checks what status says is only here, and what it says of the sync.
func expectNotUpToDate(t *testing.T, d *movetest.Device, onlyHere control.Amount, text string) {
	t.Helper()
	if s := d.Status(); s.OnlyHere != onlyHere || s.Has(control.OnlyCopy) != (onlyHere.Files > 0) {
		t.Fatalf("only here: %v, want %v; problems: %v", s.OnlyHere, onlyHere, s.Problems)
	}
	if status := d.CLI("status"); strings.Contains(status, "up to date") || !strings.Contains(status, text) {
		t.Fatalf("status does not say %q, or says up to date:\n%s", text, status)
	}
}

func TestStatusAndWaitTellOfTheOnlyCopy(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("head -c 1M /dev/urandom >shared")
	expectNotUpToDate(t, a, control.Amount{Files: 1, Bytes: mib}, "movefs invite")
	expectFailure(t, a.TryCLI("wait", "", "--safe"), "no other member")

	b := f.Join("b", a)
	f.Join("c", a, "--on-demand")
	b.Wait()
	b.Stop()
	a.Sh("head -c 4M /dev/urandom >only; chmod 600 shared")
	only := control.Amount{Files: 1, Bytes: 4 * mib}
	for range 2 {
		if result := a.TryCLI("wait", ""); result.Code != 0 || result.Stdout != "" || !strings.Contains(result.Stderr, "only copy of 4.0 MiB in 1 file") {
			t.Fatalf("wait gives %+v", result)
		}
		expectNotUpToDate(t, a, only, "needs 4.0 MiB in 1 file")
		a.Stop()
		a.Start()
	}
	expectFailure(t, a.TryCLI("wait", "", "--safe", "--timeout", "2s"), "only copy")

	b.Start()
	a.CLI("wait", "--safe")
	if status := a.CLI("status"); !strings.Contains(status, "up to date") || strings.Contains(status, "Warning") {
		t.Errorf("after wait --safe:\n%s", status)
	}
	a.Kill()
	b.Pause()
	expectOutput(t, b, "wc -c <only", "4194304")
}

func TestStatusIsNotUpToDateWhileAMemberNeedsContent(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	b, disk := onSmallDisk(t, f, "b")
	b.Start("--join", a.CLI("invite"))
	f.Run("fallocate", "-l", "35M", disk+"/ballast")
	a.Sh("head -c 30M /dev/urandom >big")
	awaitProblem(t, a, control.OnlyCopy, "not being fetched by b")

	c := f.Join("c", a)
	movetest.Eventually(t, "c to have it", func() bool { return a.Status().OnlyHere.Files == 0 })
	expectNotUpToDate(t, a, control.Amount{}, "needs")
	b.Stop()
	a.Wait()
	c.Wait()
	expectNotUpToDate(t, a, control.Amount{}, "waiting for offline devices: b needs")
}

func TestWorkOnUnfetchedContentOutlivesItsBase(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--keep", "1s")
	a.Sh(`for name in copied edited unused; do head -c 2M /dev/urandom >$name; done`)
	b := f.Join("b", a, "--on-demand")
	f.Sync()
	edit := "printf edit | dd of=edited bs=1 seek=1000000 conv=notrunc status=none; "
	want := a.Sh("cp copied ../copy; cp edited ..; cd ..; " + edit + "sha256sum copy edited")
	b.Sh("dd if=edited bs=1 skip=1000000 count=4 status=none >/dev/null")
	b.Pause()
	b.Sh("cp copied copy; cp edited new; mkdir work; mv copy work; mv new work/edited; cd work; " + edit)
	b.Stop()

	a.Sh("for name in *ed; do echo replaced >$name; done")
	movetest.Eventually(t, "the history to expire", func() bool {
		a.CLI("gc")
		return strings.Contains(a.CLI("status"), "6.0 MiB of replaced content is held for b")
	})
	a.Kill()
	a.Start()
	a.CLI("gc")

	b.Start()
	f.Sync()
	a.CLI("gc")
	if used := diskUse(t, f, a.State+"/packs"); used > 5*mib || a.Status().Has(control.SpaceHeld) {
		t.Errorf("the content still takes %d bytes\n%s", used, a.CLI("status"))
	}
	a.Pause()
	expectOutput(t, a, "cd work; sha256sum copy edited", want)
}

func TestAFileHeldOpenOnDemandOutlivesItsPurge(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	sum := a.Sh("head -c 2M /dev/urandom >f; sha256sum <f")
	b := f.Join("b", a, "--on-demand")
	f.Sync()
	purge := "rm ../a/f ../a/.trash/f; for _ in 1 2; do movefs wait .; movefs wait ../a; done; movefs gc ../a >/dev/null; "
	expectOutput(t, b, "exec 3<f; "+purge+"sha256sum <&3", sum)
	movetest.Eventually(t, "the content to go once it is closed", func() bool {
		a.CLI("gc")
		return diskUse(t, f, a.State+"/packs") < mib
	})
}

func TestContentIsSafeBesideTheReleasedBuild(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--keep", "0") // or its past would keep what this test needs to be unnamed
	sum := a.Sh("head -c 2M /dev/urandom >base; sha256sum <base")
	full, light := f.Device("full"), f.Device("light")
	full.Program, light.Program = movetest.Released(t), movetest.Released(t)
	light.Start("--join", a.CLI("invite"), "--on-demand")
	a.Wait()
	expectNotUpToDate(t, a, control.Amount{Files: 1, Bytes: 2 * mib}, "only copy")
	full.Start("--join", a.CLI("invite"))
	a.CLI("wait", "--safe")
	if status := a.CLI("status"); !strings.Contains(status, "up to date") {
		t.Errorf("after wait --safe:\n%s", status)
	}
	full.Stop()

	// A writer that holds a file open replaces its own versions without history.
	log, err := os.Create(a.Path("log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	if _, err := io.CopyN(log, rand.Reader, mib); err != nil {
		t.Fatal(err)
	}
	a.Wait()
	want := a.Sh("sha256sum <log")
	light.Pause()
	light.Sh("cp log copy")
	if _, err := log.WriteAt([]byte("changed"), mib/2); errors.Join(err, log.Close()) != nil {
		t.Fatal("cannot change the log")
	}
	if collected := a.CLI("gc"); !strings.Contains(collected, "held for light") {
		t.Errorf("gc says %s", collected)
	}
	light.Resume()
	f.Sync()
	if collected := a.CLI("gc"); strings.Contains(collected, "held") {
		t.Errorf("gc says %s", collected)
	}
	expectNotUpToDate(t, a, control.Amount{Files: 2, Bytes: 2 * mib}, "full replica online: full")
	a.Pause()
	expectOutput(t, a, "sha256sum <copy", want)
	expectOutput(t, a, "sha256sum <base", sum)
}
