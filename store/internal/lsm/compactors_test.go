package lsm

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/movefs/movefs/store/internal/space"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openDB(t *testing.T, dir string) *DB {
	keeper, err := space.Open(dir)
	check(t, err)
	db, err := Open(Config{Dir: dir, MemtableBytes: 1 << 20, Space: keeper, Logger: slog.New(slog.DiscardHandler), OnDamage: func(error) {}}, nil)
	check(t, err)
	t.Cleanup(func() {
		check(t, db.Close())
		check(t, keeper.Close())
	})
	return db
}

func values(count, size int) Changes {
	return func(yield func(key, value []byte) bool) {
		for n := 0; n < count && yield(fmt.Append(nil, n), make([]byte, size)); n++ {
		}
	}
}

func TestCompactorsRunOnlyWhenNeeded(t *testing.T) {
	db := openDB(t, t.TempDir())
	if check(t, db.Write(1, values(1, 1))); db.compacting {
		t.Fatal("a small write started the compactors")
	}
	if check(t, db.Write(2, values(21, 100<<10))); !db.compacting {
		t.Fatal("a large write did not start the compactors")
	}
	check(t, db.Compact(t.Context(), 2))
	if db.park(); db.compacting {
		t.Fatal("idle compactors were not stopped")
	}
	if value, err := db.Get(1, []byte("0")); len(value) != 1 {
		t.Fatalf("an old version reads as %d bytes after reopening: %v", len(value), err)
	}
}

func TestShortRunsDoNotPileUpTables(t *testing.T) {
	dir := t.TempDir()
	for run := range Version(4 * levelZeroTables) {
		db := openDB(t, dir)
		check(t, db.Write(run+1, values(1, 1)))
		check(t, db.Close())
	}
	if tables := openDB(t, dir).badger.Levels()[0].NumTables; tables > 3*levelZeroTables {
		t.Fatalf("level 0 has %d tables", tables)
	}
}
