package lsm

import (
	"slices"
	"testing"
)

func TestCeilingsHideNoKeyAfterReopening(t *testing.T) {
	keys := []string{"a", "a\x00", "a\x00z", "ab", "abc", "abd", "b", "ba1", "\xff\xff\xff"}
	write := func(db *DB, version Version, value []byte, keys ...string) {
		check(t, db.Write(version, func(yield func(key, value []byte) bool) {
			for i := 0; i < len(keys) && yield([]byte(keys[i]), value); i++ {
			}
		}))
	}
	dir := t.TempDir()
	db := openDB(t, dir)
	write(db, 1, []byte("v"), keys...)
	write(db, 2, nil, "abd")
	for range 2 {
		for _, key := range keys {
			cursor := db.Seek(1, []byte(key), nil)
			first, _ := cursor.Next()
			if value, err := db.Get(1, []byte(key)); string(value) != "v" || first.Key != key {
				t.Errorf("%q reads as %q, %v, and a scan starts at %q", key, value, err, first.Key)
			}
		}
		absent := []string{"abe", "ba2", "bb", "c"}
		if i := slices.IndexFunc(absent, func(key string) bool { return !db.beyondAll([]byte(key)) }); i >= 0 {
			t.Errorf("%q is not known to be absent", absent[i])
		}
		check(t, db.Close())
		db = openDB(t, dir)
	}
}
