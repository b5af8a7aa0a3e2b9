package daemon

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

func TestWhatTheScrubFindsIsWantedAgain(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	h, err := openHoldings(statedir.Dir(dir), p2p.NewKey(), statedir.Settings{Name: "a"}, slog.New(slog.DiscardHandler))
	must(err)
	defer func() { must(h.release()) }()
	for _, name := range []string{"sound", "rotten"} {
		attr, err := h.replica.Create(crdt.Root, name, folder.NewFile{Kind: folder.Regular})
		must(err)
		id, err := h.store.PutChunk([]byte(name))
		must(err)
		_, err = h.replica.Write(attr.ID, folder.Edit{Base: attr.Version, Content: chunk.Ref{ID: id, Size: int64(len(name))}})
		must(err)
	}
	must(os.Truncate(filepath.Join(dir, "packs", "00000001.pack"), int64(len("sound")+2)))
	rotten := chunk.Sum([]byte("rotten"))
	if err := h.store.VerifyChunk(rotten); !errors.Is(err, store.ErrDamaged) {
		t.Fatalf("the cut chunk gave %v", err)
	}

	must(h.wantAgain(t.Context(), []chunk.ID{rotten}))
	if wants, err := h.replica.Wants("", 10); err != nil || len(wants) != 1 || wants[0].Content.ID != rotten {
		t.Fatalf("the wants are %v, %v", wants, err)
	}
}
