package disk_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var sqliteKills = flag.Int("sqlite-kills", 6, "how many times to kill sqlite3 or its daemon")

var sqliteModes = []string{
	"pragma journal_mode=wal; pragma wal_autocheckpoint=50",
	"pragma journal_mode=delete",
	"pragma journal_mode=truncate",
	"pragma locking_mode=exclusive; pragma journal_mode=wal; pragma wal_autocheckpoint=50",
	"pragma journal_mode=persist",
	"pragma locking_mode=exclusive; pragma journal_mode=delete",
}

const (
	// Each transaction adds one row, rewrites others, and is too large for the cache.
	sqliteTransaction = `begin; insert into t values (randomblob(2000));
		update t set x = randomblob(2000) where rowid in (select abs(random()) % 40 from generate_series(1, 8));
		commit; select count(*) from t`
	queuedTransactions = 20
	longestSQLiteLife  = 20 * time.Millisecond // after its last answer was read
)

// soundRows returns how many rows a device shows, in a database that must be sound.
func soundRows(t *testing.T, d *movetest.Device) int {
	t.Helper()
	answer := movetest.QuerySQLite(t, d.Path("db"), "pragma integrity_check; select count(*) from t")
	rows, err := strconv.Atoi(strings.TrimPrefix(answer, "ok "))
	if err != nil {
		t.Fatalf("the database on %s: %s", d.Name, answer)
	}
	return rows
}

// In each round sqlite3 writes on one device while the other queries, until it or its daemon is killed.
func TestKillLosesNoCommittedRow(t *testing.T) {
	t.Logf("replay: go test ./test/disk -run CommittedRow -sqlite-kills %d -seed %d", *sqliteKills, *killSeed)
	random := rand.New(rand.NewPCG(*killSeed, 0))
	f, a, b := movetest.Pair(t)
	expect(t, "schema", movetest.QuerySQLite(t, a.Path("db"), "create table t(x); create index i on t(x)"), "")
	f.Converge()
	for round := range *sqliteKills {
		mode, killDaemon, pause := sqliteModes[round%len(sqliteModes)], random.IntN(2) == 0, random.IntN(3) == 0
		what := fmt.Sprintf("round %d (%s; daemon killed: %t)", round, mode, killDaemon)
		if pause {
			b.Pause()
		}
		committed := writeUntilKilled(t, random, a, b, mode, killDaemon)
		soundRows(t, b)
		if pause {
			b.Resume()
		}
		if killDaemon {
			a.Start()
			expect(t, what+": side files that are not empty", a.Sh("find . -name 'db-*' -size +0; rm -f db-*"), "")
		}
		rows := soundRows(t, a)
		if rows != committed && rows != committed+1 {
			t.Fatalf("%s: %d rows, and %d were committed", what, rows, committed)
		}
		f.Converge()
		expect(t, what, fmt.Sprint(soundRows(t, b)), fmt.Sprint(rows))
		a.ExpectConflicts(0)
		if random.IntN(2) == 0 {
			a, b = b, a
		}
	}
}

// writeUntilKilled returns the last count of rows that sqlite3 reported after a commit.
func writeUntilKilled(t *testing.T, random *rand.Rand, writer, reader *movetest.Device, mode string, killDaemon bool) (committed int) {
	s := movetest.OpenSQLite(t, "-bail", writer.Path("db"))
	s.Run(mode + "; pragma cache_size=5")
	for range queuedTransactions {
		s.Send(sqliteTransaction)
	}
	next := func() bool {
		answer, running := s.Answer()
		rows, err := strconv.Atoi(answer)
		if running && err != nil {
			t.Fatalf("%s: %s", mode, answer)
		}
		if err == nil {
			committed = rows
		}
		return running
	}
	for range 1 + random.IntN(3) {
		if !next() {
			t.Fatalf("%s: sqlite3 failed", mode)
		}
		soundRows(t, reader)
	}
	for range queuedTransactions {
		s.Send(sqliteTransaction)
	}
	<-time.After(time.Duration(random.Int64N(int64(longestSQLiteLife))))
	if killDaemon {
		writer.Kill()
	}
	s.Interrupt()
	for next() {
	}
	s.Close()
	return committed
}
