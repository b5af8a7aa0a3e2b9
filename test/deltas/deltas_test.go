// Package deltas_test checks through real mounts that a version costs about its
// difference from the one before, on disk and on the wire.
package deltas_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

var versions = flag.Int("versions", 40, "how many versions of a note or a database to make, at least 40; a log gets five times as many")

func TestMain(m *testing.M) { movetest.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cost is what a pair of devices has stored and sent.
type cost struct {
	stored [2]int64
	sent   int64
}

func measure(f *movetest.Folder) (c cost) {
	f.Sync()
	for i, d := range f.Devices {
		d.CLI("gc")
		status := d.Status()
		c.stored[i], c.sent = int64(status.Disk.Used), c.sent+status.BytesSent
	}
	return c
}

// expectCost runs work, which makes count versions, and limits the bytes for each.
func expectCost(t *testing.T, f *movetest.Folder, count int, limit int64, work func()) {
	t.Helper()
	before := measure(f)
	work()
	after := measure(f)
	a, b, sent := after.stored[0]-before.stored[0], after.stored[1]-before.stored[1], after.sent-before.sent
	t.Logf("%d versions: %d and %d bytes stored, %d sent", count, a, b, sent)
	const once = 300 << 10 // a first save is whole, and files grow in steps
	if each := (max(a, b, sent) - once) / int64(count); each > limit {
		t.Errorf("a version costs %d bytes, over the limit of %d", each, limit)
	}
}

// note is 40 kB of seeded words.
type note struct {
	words  []string
	random *rand.Rand
}

func newNote(seed string) *note {
	n := &note{words: make([]string, 5700), random: rand.New(rand.NewChaCha8([32]byte(fmt.Appendf(nil, "%32s", seed))))}
	for i := range n.words {
		n.words[i] = n.word()
	}
	return n
}

func (n *note) word() string {
	letters := make([]byte, 3+n.random.IntN(7))
	for i := range letters {
		letters[i] = 'a' + byte(n.random.IntN(26))
	}
	return string(letters)
}

// edit changes one word, and returns the text.
func (n *note) edit() []byte {
	n.words[n.random.IntN(len(n.words))] = n.word()
	return []byte(strings.Join(n.words, " "))
}

func TestASavedNoteCostsItsChangedWord(t *testing.T) {
	f, a, b := movetest.Pair(t)
	for name, save := range map[string]func(path string, text []byte){
		"in-place": func(path string, text []byte) { check(t, os.WriteFile(path, text, 0o644)) },
		"by-rename": func(path string, text []byte) {
			temporary := a.Path(fmt.Sprint("tmp", len(text)))
			check(t, os.WriteFile(temporary, text, 0o644))
			check(t, os.Rename(temporary, path))
		},
		"by-backup": func(path string, text []byte) {
			check(t, os.Rename(path, path+".old"))
			check(t, os.WriteFile(path, text, 0o644))
			check(t, os.Remove(path+".old"))
		},
	} {
		t.Log(name)
		n := newNote(name)
		texts := [][]byte{n.edit()}
		check(t, os.WriteFile(a.Path(name), texts[0], 0o644))
		expectCost(t, f, *versions, 2000, func() {
			for range *versions {
				texts = append(texts, n.edit())
				save(a.Path(name), texts[len(texts)-1])
			}
		})
		history := movetest.JSON[[]control.Revision](b, "history", name)
		slices.Reverse(history)
		if len(history) != len(texts) {
			t.Fatalf("%d versions, want %d", len(history), len(texts))
		}
		b.CLIAt("restore", name, "--version", history[35].Version)
		if got := b.Sh("cat " + name); got != string(texts[35]) {
			t.Errorf("a restored version of %s differs", name)
		}
	}
	b.CLI("fsck")
}

func TestAnAppendCostsItsBytes(t *testing.T) {
	f, a, b := movetest.Pair(t)
	lines := 5 * *versions
	expectCost(t, f, lines, 560, func() {
		a.Sh(fmt.Sprintf(`RANDOM=1; for i in $(seq %d); do
			echo "$i $EPOCHREALTIME INFO worker $RANDOM$RANDOM finished job $RANDOM ok" >>log; done`, lines))
	})
	t.Log(a.Sh("wc -c log"))
	f.Converge()
	b.CLI("fsck")
}

func TestADatabaseCommitCostsItsRow(t *testing.T) {
	movetest.NeedTools(t, "sqlite3")
	f, a, b := movetest.Pair(t)
	for _, mode := range []string{"delete", "wal"} {
		t.Run(mode, func(t *testing.T) {
			rows := 100 * *versions
			movetest.QuerySQLite(t, a.Path(mode), fmt.Sprintf(`pragma journal_mode=%s; create table t(id integer primary key, v);
				insert into t select value, randomblob(190) from generate_series(1, %d);`, mode, rows))
			expectCost(t, f, *versions, 5000, func() {
				db, random := movetest.OpenSQLite(t, a.Path(mode)), rand.New(rand.NewPCG(4, 5))
				for range *versions {
					db.Run(fmt.Sprintf("update t set v = randomblob(190) where id = %d;", 1+random.IntN(rows)))
				}
				db.Close()
			})
			f.Converge()
			if got := movetest.QuerySQLite(t, b.Path(mode), "pragma integrity_check"); got != "ok" {
				t.Error(got)
			}
		})
	}
}

func TestWhatALocalFileHeldIsNeverABase(t *testing.T) {
	f, a, b := movetest.Pair(t)
	b.Pause()
	a.Sh(`echo '*.env' >.movefsignore; { seq 900; echo secret-$((6*7)); } >my.env
		seq 900 >my.env; mv my.env in-place
		{ seq 901; echo secret-$((6*7)); } >my.env; rm my.env; seq 901 >anew`)
	b.Resume()
	f.Converge()
	if found := b.TrySh("grep -rl secret-42 " + b.State + "/packs"); found.Code != 1 {
		t.Errorf("the other device has the secret: %+v", found)
	}
	a.Sh("grep -rl secret-42 " + a.State + "/packs") // so the search can find it
}
