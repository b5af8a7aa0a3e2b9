package crdt_test

import (
	"math"
	"testing"

	"github.com/movefs/movefs/crdt"
)

func TestStampText(t *testing.T) {
	for text, stamp := range map[string]crdt.Stamp{
		"0-0":                         {},
		"10-z":                        {Time: 36, Origin: 35},
		"3w5e11264sgsf-3w5e11264sgsf": {Time: math.MaxUint64, Origin: math.MaxUint64},
	} {
		if parsed, err := crdt.ParseStamp(text); stamp.String() != text || parsed != stamp || err != nil {
			t.Errorf("%q parses as %v (%v), and its stamp prints as %v", text, parsed, err, stamp)
		}
	}
	for _, text := range []string{"", "1", "1-", "-1", "1-2-3", "+1-2", "1 -2", "3w5e11264sgsg-1"} {
		if _, err := crdt.ParseStamp(text); err == nil {
			t.Errorf("%q parses", text)
		}
	}
}

func TestStampsOrderByTimeThenOrigin(t *testing.T) {
	ascending := []crdt.Stamp{{}, {Time: 1, Origin: 1}, {Time: 1, Origin: 9}, {Time: 2, Origin: 1}}
	for i, a := range ascending {
		for j, b := range ascending {
			if got := a.Compare(b); got != min(max(i-j, -1), 1) {
				t.Errorf("%v compared with %v is %d", a, b, got)
			}
		}
	}
}

func TestClocks(t *testing.T) {
	var wall int64
	lamport, hybrid := crdt.NewLamportClock(1), crdt.NewHybridClock(1, func() int64 { return wall })
	for _, step := range []struct {
		what                      string
		wall                      int64
		observed, lamport, hybrid uint64
	}{
		{"before 1970", -5, 0, 1, 1},
		{"wall clock ahead", 100, 0, 2, 100},
		{"wall clock still", 100, 0, 3, 101},
		{"wall clock set back", 50, 1, 4, 102},
		{"peer ahead", 60, 500, 501, 501},
		{"stamp that would wrap", 60, math.MaxUint64, 502, 502},
		{"wall clock far ahead", math.MaxInt64, 0, 503, 1 << 62},
		{"counting past the clamp", math.MaxInt64, 1 << 62, 1<<62 + 1, 1<<62 + 1},
	} {
		wall = step.wall
		for clock, want := range map[crdt.Clock]uint64{lamport: step.lamport, hybrid: step.hybrid} {
			clock.Observe(crdt.Stamp{Time: step.observed, Origin: 2})
			if got := clock.Next(); got != at(want) {
				t.Errorf("%s: %T gave time %d, want %d", step.what, clock, got.Time, want)
			}
		}
	}
}
