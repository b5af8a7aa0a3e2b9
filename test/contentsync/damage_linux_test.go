package contentsync_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// damage flips a bit in the stored middle of files that do not compress.
func damage(t *testing.T, d *movetest.Device, names ...string) {
	t.Helper()
	var samples [][]byte
	for _, name := range names {
		data := readFile(t, d.Path(name))
		samples = append(samples, data[len(data)/2:][:16])
	}
	d.Stop()
	packs, _ := filepath.Glob(filepath.Join(d.State, "packs", "*"))
	for _, pack := range packs {
		data := readFile(t, pack)
		for _, sample := range samples {
			if at := bytes.Index(data, sample); at >= 0 {
				data[at] ^= 1
			}
		}
		if err := os.WriteFile(pack, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	d.Start()
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAFlippedBitIsNeverServed(t *testing.T) {
	f, a, b := movetest.Pair(t)
	// Each is one chunk, so the sample cannot lie across two.
	sums := a.Sh("for f in online offline unread; do head -c 30K /dev/urandom >$f; done; sha256sum o* u*")
	f.Converge()
	damage(t, b, "online", "offline", "unread")
	f.Sync()
	expectOutput(t, b, "sha256sum online", a.Sh("sha256sum online"))

	b.Pause()
	expectFailure(t, b.TrySh("cat offline >/dev/null"), "Input/output error")
	movetest.Eventually(t, "the log to name the file", func() bool { return strings.Contains(b.Output(), "path=offline") })
	expectFailure(t, b.TryCLI("fsck", ""), "unread is damaged")
	b.Resume()
	f.Sync()
	if out := b.CLI("fsck", "--repair"); !strings.Contains(out, "unread was damaged") {
		t.Errorf("fsck --repair says %q", out)
	}
	b.Pause()
	b.CLI("fsck")
	expectOutput(t, b, "sha256sum o* u*", sums)
}
