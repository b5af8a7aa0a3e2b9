package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
)

type reader interface {
	Get(key string) ([]byte, error)
	Scan(prefix, from string, visit func(key string, value []byte) bool) error
}

// model is the naive twin of a store's records.
type model map[string]string

func (m model) scan(prefix, from string, limit int) (entries []string) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if strings.HasPrefix(key, prefix) && key >= from && len(entries) < limit {
			entries = append(entries, key+"="+m[key])
		}
	}
	return entries
}

// randomKey draws from few keys, so that they collide and prefix each other.
func randomKey(random *rand.Rand, maxLength int) string {
	key := make([]byte, random.IntN(maxLength+1))
	for i := range key {
		key[i] = "\x00ab\xff"[random.IntN(4)]
	}
	return string(key)
}

func compare(t *testing.T, random *rand.Rand, r reader, m model) {
	t.Helper()
	key := randomKey(random, 4)
	if value, err := r.Get(key); err != nil || string(value) != m[key] {
		t.Fatalf("Get(%q) = %q, %v; want %q", key, value, err, m[key])
	}
	prefix, from, limit := randomKey(random, 2), randomKey(random, 3), 1+random.IntN(100)
	var got []string
	check(t, r.Scan(prefix, from, func(key string, value []byte) bool {
		got = append(got, key+"="+string(value))
		if nested, err := r.Get(key); err != nil || string(nested) != string(value) {
			t.Fatalf("Get(%q) inside a scan = %q, %v; want %q", key, nested, err, value)
		}
		return len(got) < limit
	}))
	if want := m.scan(prefix, from, limit); !slices.Equal(got, want) {
		t.Fatalf("Scan(%q, %q):\n%q\nwant:\n%q", prefix, from, got, want)
	}
}

func TestRecordsAndSnapshotsMatchModel(t *testing.T) {
	random := seeded(t)
	s := openStore(t, t.TempDir())
	staged, committed := model{}, model{}
	type pinned struct {
		snapshot *Snapshot
		model    model
	}
	var snapshots []pinned
	for step := range 3000 {
		key := randomKey(random, 4)
		switch n := random.IntN(1000); {
		case n < 450:
			staged[key] = fmt.Sprint(step)
			s.Records().Set(key, []byte(staged[key]))
		case n < 750:
			delete(staged, key)
			s.Records().Delete(key)
		case n < 940:
			check(t, s.Records().Commit())
			committed = maps.Clone(staged)
		case n < 960:
			s.Records().Rollback()
			staged = maps.Clone(committed)
		case n < 980:
			if snapshots = append(snapshots, pinned{s.Snapshot(), committed}); len(snapshots) > 3 {
				snapshots[0].snapshot.Close()
				snapshots = snapshots[1:]
			}
		case n < 988: // stop halfway through a checkpoint
			s.checkpoints.mu.Lock()
			check(t, s.ledger.writeFrozen())
			check(t, s.ledger.freeze())
			s.checkpoints.mu.Unlock()
		case n < 994:
			check(t, s.checkpoints.drain())
		case n < 998:
			check(t, s.Compact(t.Context()))
		default:
			s, snapshots, staged = reopen(t, s), nil, maps.Clone(committed)
		}
		if step%3 == 0 {
			compare(t, random, s.Records(), staged)
		} else if len(snapshots) > 0 {
			old := snapshots[random.IntN(len(snapshots))]
			compare(t, random, old.snapshot, old.model)
		}
	}
}

func TestSnapshotsSeeWholeCommitsDuringCheckpoints(t *testing.T) {
	const keys = 50
	s := openStore(t, t.TempDir())
	done := make(chan struct{})
	var group errgroup.Group
	for _, work := range []func() error{
		func() error { return s.Compact(t.Context()) },
		func() error {
			snapshot := s.Snapshot()
			defer snapshot.Close()
			seen := map[string]int{}
			err := snapshot.Scan("", "", func(_ string, value []byte) bool {
				seen[string(value)]++
				return true
			})
			for _, count := range seen {
				if len(seen) > 1 || count != keys {
					return fmt.Errorf("a snapshot saw part of a commit: %v", seen)
				}
			}
			return err
		},
	} {
		group.Go(func() error { return repeatUntil(done, work) })
	}
	for round := range rounds(600) {
		for i := range keys {
			s.Records().Delete(fmt.Sprint(round-1, "/", i))
			s.Records().Set(fmt.Sprint(round, "/", i), fmt.Append(nil, round))
		}
		check(t, s.Records().Commit())
	}
	close(done)
	check(t, group.Wait())
}

func repeatUntil(done <-chan struct{}, work func() error) error {
	for {
		select {
		case <-done:
			return nil
		default:
			if err := work(); err != nil {
				return err
			}
		}
	}
}

func TestSizeLimits(t *testing.T) {
	s := openStore(t, t.TempDir())
	longKey, largeValue := strings.Repeat("k", maxKeyBytes), string(noise(1, maxValueBytes))
	for key, value := range map[string]string{longKey + "k": "v", "empty": "", "large": largeValue + "v"} {
		s.Records().Set("bystander", []byte("v"))
		s.Records().Set(key, []byte(value))
		if s.Records().Commit() == nil {
			t.Fatalf("committed %d bytes under a key of %d", len(value), len(key))
		}
		wantRecord(t, s, "bystander", "")
	}
	commit(t, s, longKey, largeValue)
	commit(t, s, "!badger!head", "an ordinary key")
	s = reopen(t, s)
	wantRecord(t, s, longKey, largeValue)
	wantRecord(t, s, "!badger!head", "an ordinary key")
}
