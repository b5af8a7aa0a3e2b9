package schema

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/wire"
)

func TestEveryProtoFileCompilesAndGeneratedCodeIsCurrent(t *testing.T) {
	root, err := Root()
	if err != nil {
		t.Fatal(err)
	}
	stale, err := Stale(root)
	if err != nil {
		t.Fatal(err)
	}
	for path := range stale {
		t.Errorf("%s is out of date: run scripts/generate", path)
	}
}

const sample = `syntax = "proto3"; option go_package = "example.com/pb"; message Point { sint64 x = 1; }`

func tree(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for path, text := range files {
		path = filepath.Join(root, path)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestEditedAndOrphanedCodeIsStale(t *testing.T) {
	stale, err := Stale(tree(t, map[string]string{
		"pb/a.proto": sample, "pb/a.pb.go": "package pb", "pb/gone.pb.go": "package pb",
		"by_hand.proto": `syntax = "proto3"; message Other {}`,
	}))
	orphan, listed := stale["pb/gone.pb.go"]
	if err != nil || len(stale) != 2 || !bytes.Contains(stale["pb/a.pb.go"], []byte("type Point struct")) || !listed || orphan != nil {
		t.Errorf("stale are %.60q, %v", stale, err)
	}
}

func TestAMistakeInAnyProtoFileIsNamed(t *testing.T) {
	_, err := Stale(tree(t, map[string]string{"by_hand.proto": `syntax = "proto3"; message M { bool a = 1; bool b = 1; }`}))
	if err == nil || !strings.Contains(err.Error(), "by_hand.proto:1") {
		t.Errorf("a repeated tag gave %v", err)
	}
}

func TestACodecThatStraysFromItsMessageIsNoticed(t *testing.T) {
	root := tree(t, map[string]string{"a.proto": sample})
	if err := compare(root, "a.proto", "Point", wire.Message{}.Int(1, 3), "x: 3"); err != nil {
		t.Error(err)
	}
	for fault, data := range map[string]wire.Message{
		"another type":          wire.Message{}.Uint(1, 3),
		"another tag":           wire.Message{}.Int(2, 3),
		"a field not described": wire.Message{}.Int(1, 3).Bool(2, true),
	} {
		if compare(root, "a.proto", "Point", data, "x: 3") == nil {
			t.Errorf("%s passed", fault)
		}
	}
}
