package humantext

import (
	"slices"
	"strings"
	"testing"
)

func TestALinesWriterEscapesTheSameWhereverItsInputIsCut(t *testing.T) {
	const text = "größe 😀\n\x1b[2J\xff\tend\xe2\x82"
	for size := 1; size <= len(text); size++ {
		var out strings.Builder
		w := NewLinesWriter(&out)
		for piece := range slices.Chunk([]byte(text), size) {
			if n, err := w.Write(piece); n != len(piece) || err != nil {
				t.Fatalf("wrote %d of %d bytes: %v", n, len(piece), err)
			}
		}
		if err := w.Close(); err != nil || out.String() != Lines(text) {
			t.Errorf("in pieces of %d: got %q, %v; want %q", size, out.String(), err, Lines(text))
		}
	}
}
