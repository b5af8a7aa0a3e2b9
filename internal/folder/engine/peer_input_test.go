package engine_test

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/wire"
)

// These build parts by hand, from the layout in docs/records.md.

func rawID(id folder.NodeID) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, id.Time), uint64(id.Origin))
}

func partWithDirectory(node, stamp, parent folder.NodeID, name string) []byte {
	from := folder.Vector{99: 1}.Encode()
	move := wire.Message(nil).Bytes(1, rawID(stamp)).Bytes(2, rawID(parent)).String(3, name)
	entry := wire.Message(nil).Uint(1, uint64(folder.Directory)).Bytes(3, move).String(1000, "a field from a later release")
	record := wire.Message(nil).Bytes(1, entry).Bytes(2, from).String(4, "e"+string(rawID(node)))
	return wire.Message(nil).Bool(1, true).Bool(2, true).Bytes(4, from).Bytes(6, record)
}

func TestAHandMadePartIsAccepted(t *testing.T) {
	w, id := newWorld(t), folder.NodeID{Time: 5, Origin: 99}
	part, err := batch.Decode(partWithDirectory(id, id, crdt.Root, "d"), w.now)
	must(t, err)
	must(t, w.device("a").Merge(part))
	w.device("a").wantShown("d/")
}

func TestImpossibleMovesAreRefused(t *testing.T) {
	id := folder.NodeID{Time: 5, Origin: 99}
	parts := map[string][]byte{
		"the root":            partWithDirectory(crdt.Root, id, id, "d"),
		"the trash":           partWithDirectory(crdt.Trash, id, crdt.Root, "d"),
		"the conflict node":   partWithDirectory(crdt.Conflict, id, crdt.Root, "d"),
		"into itself":         partWithDirectory(id, id, id, "d"),
		"to no parent":        partWithDirectory(id, id, folder.NodeID{}, "d"),
		"with no stamp":       partWithDirectory(id, folder.NodeID{}, crdt.Root, "d"),
		"at the end of time":  partWithDirectory(id, folder.NodeID{Time: 1<<64 - 1, Origin: 99}, crdt.Root, "d"),
		"out of the trash":    partWithDirectory(id, id, crdt.Trash, "../d"),
		"to _conflicts, bare": partWithDirectory(id, id, crdt.Conflict, "d"),
	}
	for _, name := range []string{"", ".", "..", "a/b", "a\x00b", strings.Repeat("n", 256), folder.ConflictsName, folder.TrashName} {
		parts["named "+name] = partWithDirectory(id, id, crdt.Root, name)
	}
	for what, data := range parts {
		_, err := batch.Decode(data, newWorld(t).now)
		wantError(t, what, err, wire.ErrMalformed)
	}
}

func busyWorld(t testing.TB) *world {
	w := newWorld(t)
	for _, line := range []string{
		"a: mkdir x y n; write x/f 1; ln x/f link; xattr user.a=b x/f; write gone 2; rm gone", "b: mkdir n; write n/f b", "sync",
		"a: mv x y/x; write n/f a; mv n m", "b: mv y x/y; write n/f c",
	} {
		w.run(line)
	}
	return w
}

// FuzzPart merges whatever decodes. The folder must stay whole, and usable.
func FuzzPart(f *testing.F) {
	seed := busyWorld(f)
	for _, since := range []folder.Vector{nil, seed.device("b").Vector()} {
		must(f, batch.SendChanges(seed.device("a").storage, since, 1<<20, func(part []byte) error {
			f.Add(part)
			return nil
		}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		part, err := batch.Decode(data, seed.now)
		if err != nil {
			wantError(t, "decoding", err, wire.ErrMalformed)
			return
		}
		b := busyWorld(t).device("b")
		if err := b.Merge(part); err != nil && !errors.Is(err, wire.ErrMalformed) && !errors.Is(err, folder.ErrGap) {
			t.Fatal(err)
		}
		b.show()
		b.tree(crdt.Trash, "")
		must(t, b.write(b.at("after the merge"), "1"))
	})
}

func FuzzVector(f *testing.F) {
	f.Add(folder.Vector{1: 1, 1 << 63: 300}.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := folder.DecodeVector(data)
		if err != nil {
			return
		}
		again, err := folder.DecodeVector(v.Encode())
		if err != nil || again.Digest() != v.Digest() || !again.Covers(v) {
			t.Errorf("%v came back as %v, %v", v, again, err)
		}
	})
}
