package lsm

import (
	"fmt"
	"testing"
)

func TestFilterHidesNoKeyWhileItLearns(t *testing.T) {
	const keys = keysPerStretch + 1000
	dir := t.TempDir()
	db := openDB(t, dir)
	check(t, db.Write(1, values(keys, 1)))
	check(t, db.Close())
	db = openDB(t, dir)
	for version, wantExcluded := range []int{0, keys * 9 / 10, keys * 99 / 100} {
		excluded := 0
		for n := range keys {
			if db.filter.excludes(fmt.Append(nil, n)) {
				t.Fatalf("after %d writes, key %d is taken for absent", version, n)
			}
			if db.filter.excludes(fmt.Append(nil, n, "absent")) {
				excluded++
			}
		}
		if excluded < wantExcluded {
			t.Errorf("after %d writes, only %d of %d absent keys are ruled out", version, excluded, keys)
		}
		check(t, db.Write(Version(version+2), values(1, 1)))
	}
}

func TestFilterHidesNoKeyFromASnapshot(t *testing.T) {
	dir := t.TempDir()
	db := openDB(t, dir)
	check(t, db.Write(1, values(2, 1)))
	check(t, db.Write(2, func(yield func(key, value []byte) bool) { yield([]byte("0"), nil) }))
	check(t, db.Close())
	db = openDB(t, dir)
	check(t, db.Write(3, values(0, 0)))
	if value, err := db.Get(1, []byte("0")); len(value) != 1 {
		t.Errorf("a key that was deleted later reads as %q, %v", value, err)
	}
}
