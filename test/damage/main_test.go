// Package damage_test damages the files of real state directories, and mends them
// with the real binary.
package damage_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fault is a way in which a disk damages a file.
type fault string

const (
	flipBit   fault = "flip a bit"
	zeroBlock fault = "zero a block"
	cutTail   fault = "cut the tail"

	blockBytes = 4096
)

// apply damages a file at a fraction of the part that is in use, in place.
func (kind fault) apply(t *testing.T, path string, fraction float64) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	defer file.Close()
	bit := int(fraction * 8 * float64(len(bytes.TrimRight(data, "\x00"))))
	switch at := bit / 8; {
	case len(data) == 0:
	case kind == flipBit:
		_, err = file.WriteAt([]byte{data[at] ^ 1<<(bit%8)}, int64(at))
	case kind == zeroBlock:
		at -= at % blockBytes
		_, err = file.WriteAt(make([]byte, min(blockBytes, len(data)-at)), int64(at))
	case kind == cutTail:
		err = file.Truncate(int64(at))
	}
	must(t, err)
}

// writeFiles makes small files, each with a text of its own, in a new directory.
func writeFiles(t *testing.T, d *movetest.Device, dir string, count int) {
	t.Helper()
	must(t, os.Mkdir(d.Path(dir), 0o755))
	for i := range count {
		must(t, os.WriteFile(d.Path(fmt.Sprintf("%s/f%d", dir, i)), fmt.Appendf(nil, "file %d of %s\n", i, dir), 0o644))
	}
}

// writeLarge makes a file of several chunks.
func writeLarge(t *testing.T, d *movetest.Device, name string) {
	t.Helper()
	data := make([]byte, 300<<10)
	_, _ = rand.NewChaCha8([32]byte([]byte(fmt.Sprintf("%32s", name)))).Read(data) // never fails
	must(t, os.WriteFile(d.Path(name), data, 0o644))
}

func expectText(t *testing.T, result movetest.Result, code int, text string) {
	t.Helper()
	if result.Code != code || !strings.Contains(result.Stdout+result.Stderr, text) {
		t.Fatalf("got %+v, want status %d and %q", result, code, text)
	}
}
