package lsm

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"testing"
)

func residentKiB(t *testing.T, suffix string) (total int) {
	smaps, err := os.ReadFile("/proc/self/smaps")
	check(t, err)
	for _, match := range regexp.MustCompile(`(?s)\`+suffix+`\n.*?Rss: *(\d+)`).FindAllSubmatch(smaps, -1) {
		kib, _ := strconv.Atoi(string(match[1]))
		total += kib
	}
	return total
}

func TestSheddingDropsPagesAndKeepsData(t *testing.T) {
	const keys = 200
	dir, value := t.TempDir(), make([]byte, 10<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value) // cannot fail
	db := openDB(t, dir)
	check(t, db.Write(1, func(yield func(key, value []byte) bool) {
		for n := 0; n < keys && yield(fmt.Append(nil, n), value); n++ {
		}
	}))
	check(t, db.Compact(t.Context(), 1))
	before := residentKiB(t, ".sst")
	check(t, db.view(Latest, db.shed))
	if after := residentKiB(t, ".sst"); before == 0 || after > 0 {
		t.Fatalf("resident tables went from %d to %d KiB", before, after)
	}
	for n := range keys {
		if got, err := db.Get(Latest, fmt.Append(nil, n)); !bytes.Equal(got, value) {
			t.Fatalf("key %d changed: %v", n, err)
		}
	}
}

func TestLargeValuesDoNotStayResident(t *testing.T) {
	const size = 256 << 10
	db := openDB(t, t.TempDir())
	check(t, db.Write(1, values(2*shedMinBytes/size, size)))
	if resident := residentKiB(t, ".vlog"); resident > 0 {
		t.Errorf("%d KiB of the value log are resident", resident)
	}
	if got, err := db.Get(Latest, []byte("0")); len(got) != size {
		t.Errorf("a value reads as %d bytes: %v", len(got), err)
	}
}
