package content

import (
	"bytes"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func TestOnlyRunsOfListsAndTextsAreSplit(t *testing.T) {
	encoded := string(list{{Ref: chunk.Ref{ID: chunk.ID{1}, Size: 5}}, {Ref: chunk.Ref{ID: chunk.ID{2}, Size: 7}}}.encode())
	for _, want := range [][]string{
		{"one\n", "two\n"},
		{encoded, "text", encoded},
		{encoded},
		{"a\x00b\x00c"},
		{"name\x00other\x00"},
		{"name\x00\xff\xfe\xfd"},
	} {
		var run [][]byte
		for _, piece := range want {
			run = append(run, []byte(piece))
		}
		if got := splitRun(bytes.Join(run, []byte{0})); !slices.EqualFunc(got, run, bytes.Equal) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
