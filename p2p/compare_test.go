package p2p

import (
	"context"
	"testing"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
)

// comparing is a replica's side of a comparison, with its device's faults.
type comparing struct {
	replica.Mending
	faults *faults
}

func (c comparing) Digest(ctx context.Context, fresh bool) (folder.Digest, error) {
	digest, err := c.Mending.Digest(ctx, fresh)
	if c.faults.odd.Load() {
		digest.Records[0] ^= 1
	}
	return digest, err
}

func (c comparing) ReceiveAll(next func() ([]byte, error)) (int, error) {
	c.faults.mends.Add(1)
	return c.Mending.ReceiveAll(next)
}

func TestADifferenceThatStaysIsPulledOnce(t *testing.T) {
	devices := group(t, "a", "b")
	a, b := devices[0], devices[1]
	expect := func(d *device, mend, differs bool, pulls int64) {
		t.Helper()
		got := d.Compare(patient(t), mend)
		if len(got) != 1 || got[0].Differs != differs || got[0].Err != nil || a.faults.mends.Load() != pulls || b.faults.mends.Load() != pulls {
			t.Fatalf("got %+v after %d and %d pulls, want %d each", got, a.faults.mends.Load(), b.faults.mends.Load(), pulls)
		}
	}
	expect(a, true, false, 0)
	b.faults.odd.Store(true)
	expect(a, false, true, 0)
	for _, d := range []*device{a, b, a} {
		expect(d, true, true, 1)
	}
	converge(a, b)
}
