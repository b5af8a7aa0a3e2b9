package sqlite_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/sqlite"
)

const pageBytes, frameBytes = 512, 24 + 512

// memory is a Database of at most 1 MiB.
type memory []byte

var errTooBig = errors.New("too big")

func (m *memory) WriteAt(p []byte, off int64) error {
	if err := m.Truncate(max(int64(len(*m)), off+int64(len(p)))); err != nil {
		return err
	}
	copy((*m)[off:], p)
	return nil
}

func (m *memory) Truncate(size int64) error {
	if size > 1<<20 {
		return errTooBig
	}
	*m = append(*m, make([]byte, max(0, int(size)-len(*m)))...)[:size]
	return nil
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestReplayGivesWhatSQLiteRecovers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	s := movetest.OpenSQLite(t, path)
	s.Expect(`pragma page_size=512; pragma journal_mode=wal; create table t(x); insert into t values (randomblob(3000));
		delete from t; vacuum; insert into t values (1);
		pragma cache_size=2; begin; insert into t values (randomblob(20000))`, "wal")
	main, wal := read(t, path), read(t, path+"-wal")
	for length := 0; length < len(wal); length += 1500 {
		path := filepath.Join(t.TempDir(), "db")
		if err := errors.Join(os.WriteFile(path, main, 0o600), os.WriteFile(path+"-wal", wal[:length], 0o600)); err != nil {
			t.Fatal(err)
		}
		movetest.QuerySQLite(t, path, "pragma wal_checkpoint")
		got := memory(slices.Clone(main))
		if err := new(sqlite.Replay).Continue(bytes.NewReader(wal[:length]), &got); err != nil || !bytes.Equal(got, read(t, path)) {
			t.Fatalf("with %d bytes of the WAL, the replay differs from SQLite's: %v", length, err)
		}
	}
}

// build returns a valid WAL with a frame for each two bytes of plan, and the database at
// the end of each frame. Every commit gives the database 8 pages.
func build(plan []byte, bigEndian bool) (wal []byte, states []memory) {
	const pages = 8
	magic, order := uint32(0x377f0682), binary.ByteOrder(binary.LittleEndian)
	if bigEndian {
		magic, order = magic+1, binary.BigEndian
	}
	var sum [2]uint32
	add := func(data []byte) {
		for i := 0; i < len(data)/4; i++ {
			sum[i%2] += order.Uint32(data[4*i:]) + sum[1-i%2]
		}
	}
	words := func(to []byte, words ...uint32) []byte {
		for _, word := range words {
			to = binary.BigEndian.AppendUint32(to, word)
		}
		return to
	}
	wal = words(nil, magic, 3007000, pageBytes, 0, 11, 12)
	add(wal)
	wal, states = words(wal, sum[:]...), []memory{nil}
	written := make(memory, pages*pageBytes)
	for ; len(plan) >= 2 && len(states) < 64; plan = plan[2:] {
		number, page := uint32(plan[0]%pages), bytes.Repeat(plan[1:2], pageBytes)
		copy(written[number*pageBytes:], page)
		header, state := words(nil, number+1, 0), states[len(states)-1]
		if plan[1]%2 == 1 {
			header, state = words(nil, number+1, pages), slices.Clone(written)
		}
		add(slices.Concat(header, page))
		wal, states = slices.Concat(wal, header, words(nil, 11, 12, sum[0], sum[1]), page), append(states, state)
	}
	return wal, states
}

// A WAL that is read in two steps, and damaged at one byte, gives the last commit before the damage.
func FuzzReplay(f *testing.F) {
	f.Add([]byte{0, 1, 1, 2, 1, 3, 7, 4}, false, uint16(600), uint16(60000))
	f.Add([]byte{3, 2, 3, 5, 0, 7, 0, 9}, true, uint16(1200), uint16(1700))
	f.Add([]byte{0, 1}, true, uint16(10), uint16(9))
	f.Fuzz(func(t *testing.T, plan []byte, bigEndian bool, first, damage uint16) {
		wal, states := build(plan, bigEndian)
		want := states[len(states)-1]
		if int(damage) < len(wal) {
			wal[damage] ^= 0x40
			want = states[max(0, int(damage)-sqlite.HeadBytes)/frameBytes]
		}
		var got memory
		var replay sqlite.Replay
		for _, part := range [][]byte{wal[:min(int(first), len(wal))], wal} {
			if err := replay.Continue(bytes.NewReader(part), &got); err != nil {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(got, want) {
			t.Fatal("the replay is not at the last commit before the damage")
		}
	})
}

func FuzzReplayOfAnyBytes(f *testing.F) {
	wal, _ := build([]byte{0, 1, 1, 2}, false)
	f.Add(wal)
	f.Add([]byte(sqlite.JournalMagic))
	f.Fuzz(func(t *testing.T, wal []byte) {
		head, _ := sqlite.ReadHead(bytes.NewReader(wal))
		if head.IsWAL() && (head.IsJournal() || head.IsSpentJournal() || head.IsDatabase()) {
			t.Fatal("a head is of two kinds")
		}
		var replay sqlite.Replay
		err := replay.Continue(bytes.NewReader(wal), new(memory))
		if err != nil && !errors.Is(err, errTooBig) || replay.End() > int64(len(wal)) {
			t.Fatalf("ended at %d of %d: %v", replay.End(), len(wal), err)
		}
	})
}
