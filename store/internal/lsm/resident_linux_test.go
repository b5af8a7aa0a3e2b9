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

func residentTableKiB(t *testing.T) (total int) {
	smaps, err := os.ReadFile("/proc/self/smaps")
	check(t, err)
	for _, match := range regexp.MustCompile(`(?s)\.sst\n.*?Rss: *(\d+)`).FindAllSubmatch(smaps, -1) {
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
	before := residentTableKiB(t)
	check(t, db.view(Latest, db.shed))
	if after := residentTableKiB(t); before == 0 || after > 0 {
		t.Fatalf("resident tables went from %d to %d KiB", before, after)
	}
	for n := range keys {
		if got, err := db.Get(Latest, fmt.Append(nil, n)); !bytes.Equal(got, value) {
			t.Fatalf("key %d changed: %v", n, err)
		}
	}
}
