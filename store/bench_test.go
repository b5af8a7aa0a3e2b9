package store

import (
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

var benchFiles = flag.Int("files", 100_000, "files for BenchmarkLifecycle")

func fileKey(kind byte, n int) string {
	return string(binary.BigEndian.AppendUint64([]byte{kind, 1, 2, 3, 4, 5, 6, 7, 8}, uint64(n)*7919))
}

const keysPerFile = 8

// createFile writes about what a new file does: a chunk, and 8 records of 20 to 200 bytes.
func createFile(b *testing.B, s *Store, n int, content []byte) {
	binary.LittleEndian.PutUint64(content, uint64(n))
	id := put(b, s, content)
	for kind := range byte(keysPerFile) {
		value := fmt.Appendf(nil, "%sfile-%d", fileKey(kind, n), n)
		if kind == 0 {
			value = append(append(value, id[:]...), make([]byte, 100)...)
		}
		s.Records().Set(fileKey(kind, n), value)
	}
	check(b, s.Records().Commit())
}

func filledStore(b *testing.B, files int) *Store {
	s, content := openStore(b, b.TempDir()), noise(0, 100)
	for n := range files {
		createFile(b, s, n, content)
	}
	check(b, s.checkpoints.drain())
	return s
}

func BenchmarkCommit(b *testing.B) {
	r := openStore(b, b.TempDir()).Records()
	for n := 0; b.Loop(); n++ {
		for kind := range byte(4) {
			r.Set(fileKey(kind, n%1000), make([]byte, 60))
		}
		check(b, r.Commit())
	}
}

func BenchmarkRead(b *testing.B) {
	const files = 30_000
	r := filledStore(b, files).Records()
	for _, c := range []struct {
		name string
		read func(n int) error
	}{
		{"hit", func(n int) error { _, err := r.Get(fileKey(1, n*4999%files)); return err }},
		{"miss", func(n int) error { _, err := r.Get(fileKey(1, files+n)); return err }},
		{"scan", func(n int) error {
			return r.Scan(fileKey(1, n*4999%files), "", func(string, []byte) bool { return true })
		}},
		{"empty scan", func(n int) error {
			return r.Scan(fileKey(1, files+n), "", func(string, []byte) bool { return true })
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for n := 0; b.Loop(); n++ {
				check(b, c.read(n))
			}
		})
	}
}

// BenchmarkPutChunk includes the final sync. Give it -benchtime 16384x for 1 GiB.
func BenchmarkPutChunk(b *testing.B) {
	const size = 64 << 10
	s := openStore(b, b.TempDir())
	var next atomic.Uint64
	b.SetBytes(size)
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for data := noise(0, size); pb.Next(); {
			binary.LittleEndian.PutUint64(data, next.Add(1))
			if _, err := s.PutChunk(data); err != nil {
				b.Error(err)
			}
		}
	})
	putting := b.Elapsed()
	check(b, s.Sync())
	b.ReportMetric((b.Elapsed() - putting).Seconds(), "s/sync")
}

// BenchmarkLifecycle creates -files files with 2 GiB of content in all, reopens
// the store, reads every record, and deletes everything.
func BenchmarkLifecycle(b *testing.B) {
	const mib = 1 << 20
	files := *benchFiles
	timed := func(unit string, work func()) {
		start := time.Now()
		work()
		b.ReportMetric(time.Since(start).Seconds(), unit)
	}
	for b.Loop() {
		s, content := openStore(b, b.TempDir()), noise(0, min(2<<30/files, chunk.MaxBytes))
		timed("s/create", func() {
			for n := range files {
				createFile(b, s, n, content)
			}
			check(b, s.checkpoints.drain())
		})
		b.ReportMetric(residentMiB(), "MiB/resident")
		b.ReportMetric(float64(s.db.Stored())/mib, "MiB/db")
		check(b, s.Close())
		timed("s/open", func() { s = openStore(b, s.dir) })
		timed("s/scan", func() { check(b, s.Records().Scan("", "", func(string, []byte) bool { return true })) })
		timed("s/delete", func() {
			for n := range files {
				for kind := range byte(keysPerFile) {
					s.Records().Delete(fileKey(kind, n))
				}
				check(b, s.Records().Commit())
			}
		})
		timed("s/gc", func() {
			_, err := s.Collect(b.Context(), keepOnly())
			check(b, err)
			check(b, s.Compact(b.Context()))
		})
		b.ReportMetric(float64(s.Usage().Stored)/mib, "MiB/left")
	}
}

// residentMiB is 0 where there is no /proc.
func residentMiB() float64 {
	debug.FreeOSMemory()
	status, _ := os.ReadFile("/proc/self/status")
	match := regexp.MustCompile(`VmRSS:\s*(\d+)`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	kib, _ := strconv.ParseFloat(string(match[1]), 64)
	return kib / 1024
}
