package delta

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // never fails
	return data
}

func TestAScriptCostsWhatChanged(t *testing.T) {
	base, fresh := noise(1, chunk.MaxBytes-100), noise(2, 50)
	for name, data := range map[string][]byte{
		"appended":    slices.Concat(base, fresh),
		"prepended":   slices.Concat(fresh, base),
		"inserted":    slices.Concat(base[:1001], fresh, base[1001:]),
		"overwritten": slices.Concat(base[:70001], fresh, base[70051:]),
		"shifted":     slices.Concat(fresh, base[:len(base)-len(fresh)]),
		"cut":         slices.Concat(base[:5], base[9999:200000]),
		"swapped":     slices.Concat(base[100003:], fresh, base[:100003]),
	} {
		script := Diff(base, data, len(fresh)+24)
		if got, err := Apply(nil, base, script); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%s: a script of %d bytes gives %d bytes, %v", name, len(script), len(got), err)
		}
	}
	if script := Diff(base, noise(3, 60000), 30000); script != nil {
		t.Errorf("unrelated bytes give a script of %d", len(script))
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(noise(1, 100), append(noise(2, 7), noise(1, 90)...))
	f.Add([]byte{}, make([]byte, 40))
	f.Fuzz(func(t *testing.T, base, data []byte) {
		base, data = base[:min(len(base), chunk.MaxBytes)], data[:min(len(data), chunk.MaxBytes)]
		if got, err := Apply(nil, base, Diff(base, data, 2*len(data))); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("got %x, %v", got, err)
		}
	})
}

func FuzzApply(f *testing.F) {
	base := noise(1, chunk.MaxBytes)
	f.Add(appendStep(nil, []byte("new"), 20, 5))
	f.Add(appendStep(nil, nil, 20, -1))
	f.Add(appendStep(nil, nil, 1, 1<<63-1))
	f.Add(appendStep(appendStep(nil, nil, len(base), 0), nil, len(base), -len(base)))
	f.Fuzz(func(t *testing.T, script []byte) {
		if data, _ := Apply(nil, base, script); len(data) > chunk.MaxBytes {
			t.Fatalf("a chunk of %d bytes", len(data))
		}
	})
}
