package content

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func TestHugeHolesCostNothing(t *testing.T) {
	t.Parallel()
	const size, middle = 1 << 40, 1 << 39
	d, l := newDisk(t)
	f := l.Open(chunk.Ref{})
	defer f.Close()
	check(t, f.Truncate(size))
	if ref := commit(t, f); ref != (chunk.Ref{Size: size}) || f.Allocated() != 0 {
		t.Fatalf("committed %+v with %d bytes allocated", ref, f.Allocated())
	}
	check(t, f.WriteAt([]byte("x"), middle))
	commit(t, f)
	expectAtMost(t, "bytes stored", d.putBytes.Load(), 17*kib)
	expectAtMost(t, "bytes allocated", f.Allocated(), 17*kib)
	if off, ok := f.Find(0, false); !ok || off != middle {
		t.Errorf("data starts at %d, %v", off, ok)
	}
	if off, ok := f.Find(middle+mib, false); ok {
		t.Errorf("more data starts at %d", off)
	}
	check(t, f.Zero(middle, 1))
	if ref := commit(t, f); ref != (chunk.Ref{Size: size}) {
		t.Errorf("without its byte the file is %+v", ref)
	}
}

func TestSmallChangesToAHugeFileCostLittle(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	ref := repeated(t, l, noise(1, 4*mib), 10<<30)
	check(t, errorOf(l.Survey().Lacks(ref)))
	for _, off := range []int64{ref.Size, 0, 5 << 30} {
		d.putBytes.Store(0)
		d.readBytes.Store(0)
		f := l.Open(ref)
		check(t, f.WriteAt([]byte("a line\n"), off))
		next := commit(t, f)
		f.Close()
		expectAtMost(t, "bytes stored", d.putBytes.Load(), 200*kib)
		expectAtMost(t, "bytes read", d.readBytes.Load(), 200*kib)
		d.lookups.Store(0)
		check(t, errorOf(l.Survey().Lacks(next)))
		expectAtMost(t, "chunks looked up to see that it is whole", d.lookups.Load(), 300)
		if got := l.Extends(ref, next); got != (off == ref.Size) {
			t.Errorf("after a write at %d, Extends is %v", off, got)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestAnInsertedByteCostsAboutAChunk(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	data := noise(2, 8*mib)
	original := save(t, l, data)
	link, remote := newRemote(t, d)
	expectBytes(t, remote, original, data)
	for _, off := range []int{0, 1_000_000, 5_000_000} {
		before, changed := link.fetched(), slices.Concat(data[:off], []byte{1}, data[off:])
		expectBytes(t, remote, save(t, l, changed), changed)
		expectAtMost(t, "bytes fetched", link.fetched()-before, 170_000)
	}
}

func TestACopyInManyCallsSharesChunks(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	ref := save(t, l, noise(3, 8*mib))
	link, remote := newRemote(t, d)
	src, dst := remote.Open(ref), remote.Open(chunk.Ref{})
	defer src.Close()
	defer dst.Close()
	for off := int64(0); off < ref.Size; off += 3 * mib {
		check(t, errorOf(dst.CopyFrom(src, off, off, 3*mib)))
	}
	if got := commit(t, dst); got != ref {
		t.Errorf("the copy is %+v, want %+v", got, ref)
	}
	expectAtMost(t, "bytes fetched", link.fetched(), 600*kib)
}

func TestMemoryStaysBounded(t *testing.T) {
	t.Parallel()
	const size, page = 26 * mib, 4 * kib
	data := noise(4, size)
	for name, order := range map[string][]int{
		"scattered": rand.New(rand.NewPCG(4, 0)).Perm(size / page),
		"streamed":  slices.Sorted(slices.Values(rand.Perm(size / page))),
	} {
		_, l := newDisk(t)
		f := l.Open(chunk.Ref{})
		var peak int64
		for _, i := range order {
			check(t, f.WriteAt(data[i*page:][:page], int64(i*page)))
			peak = max(peak, l.buffered.Load())
		}
		expectAtMost(t, name+" writes: bytes in memory", peak, 20*mib)
		expectBytes(t, l, commit(t, f), data)
		f.Close()
	}
}

func TestManyWritersShareOneMemoryLimit(t *testing.T) {
	t.Parallel()
	const step = 600 * kib
	_, l := newDisk(t)
	data := noise(5, 2*step)
	files := make([]*File, 60)
	for i := range 2 * len(files) {
		if i < len(files) {
			files[i] = l.Open(chunk.Ref{})
			defer files[i].Close()
		}
		f := files[i%len(files)]
		check(t, f.WriteAt(data[f.Size():][:step], f.Size()))
	}
	expectAtMost(t, "bytes in memory", l.buffered.Load(), maxAllBuffered+int64(len(files))*chunk.MaxBytes)
	want := naiveTop(naiveLeaves(data))
	for _, f := range files {
		if got := commit(t, f); got != want {
			t.Fatalf("committed %+v, want %+v", got, want)
		}
	}
}

func BenchmarkCut(b *testing.B) {
	data := noise(1, 8*mib)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		for rest, n := data, 1; n > 0; rest = rest[n:] {
			n = cut(rest, 0)
		}
	}
}

func BenchmarkStream(b *testing.B) {
	_, l := newDisk(b)
	data := noise(1, mib)
	f := l.Open(chunk.Ref{})
	defer f.Close()
	b.SetBytes(mib)
	for b.Loop() {
		for i := 0; i < mib; i += 4 * kib { // so that no chunk repeats
			data[i+int(f.Size()/mib)%(4*kib)]++
		}
		check(b, f.WriteAt(data, f.Size()))
	}
	commit(b, f)
}

func BenchmarkSmallFile(b *testing.B) {
	_, l := newDisk(b)
	data := noise(1, 2*kib)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		data[i%len(data)]++
		save(b, l, data)
	}
}

func BenchmarkChangeAndCommit(b *testing.B) {
	for name, offset := range map[string]func(size int64) int64{
		"append":    func(size int64) int64 { return size },
		"overwrite": rand.Int64N,
	} {
		b.Run(name, func(b *testing.B) {
			_, l := newDisk(b)
			f := l.Open(repeated(b, l, noise(1, 16*mib), 10<<30))
			defer f.Close()
			for i := uint64(0); b.Loop(); i++ {
				check(b, f.WriteAt(noise(i, 4*kib), offset(f.Size())))
				commit(b, f)
			}
		})
	}
}

func TestOnlyAFileThatFollowsAnotherIsComparedWithIt(t *testing.T) {
	d, l := newDisk(t)
	data := noise(1, 8*mib)
	earlier := save(t, l, data)
	rewrite := func(data []byte, follows ...chunk.Ref) (stored, compared int64) {
		before, f := d.Usage().Stored, l.Open(chunk.Ref{})
		defer f.Close()
		d.compared.Store(0)
		f.Follow(follows...)
		check(t, f.WriteAt(data, 0))
		expectBytes(t, NewLibrary(d, nil), commit(t, f), data)
		return int64(d.Usage().Stored - before), d.compared.Load()
	}
	for at := 0; at < len(data); at += 20 * kib {
		data[at]++
	}
	stored, _ := rewrite(append([]byte("shifted"), data...), save(t, l, []byte("another file")), earlier)
	expectAtMost(t, "bytes stored for an edit of every chunk", stored, 256*kib)
	_, compared := rewrite(noise(2, 8*mib), earlier)
	expectAtMost(t, "unrelated chunks compared", compared, 24)
	_, compared = rewrite(data)
	expectAtMost(t, "chunks of a new file compared", compared, 0)
}
