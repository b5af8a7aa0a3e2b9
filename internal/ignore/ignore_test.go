package ignore

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf16"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/store"
)

func inUTF16(order binary.AppendByteOrder, s string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

// forms returns a text as different editors save it.
func forms(s string) map[string][]byte {
	all := map[string][]byte{}
	for _, end := range []string{"\n", "\r\n", "\r", "  \n"} {
		for _, mark := range []string{"", byteOrderMark} {
			for _, last := range []string{"", end} {
				s, name := mark+strings.ReplaceAll(s, "\n", end)+last, fmt.Sprintf("%+q", []string{mark, end, last})
				all["UTF-8 "+name] = []byte(s)
				all["UTF-16LE "+name] = inUTF16(binary.LittleEndian, s)
				all["UTF-16BE "+name] = inUTF16(binary.BigEndian, s)
			}
		}
	}
	return all
}

func ignores(r folder.Rules, path string, isDir bool) bool {
	rule, found := r.Match(path, isDir)
	return found && !rule.Negated
}

func TestEveryFormIsReadAndKept(t *testing.T) {
	for name, file := range forms("#!gitignore\n*.o\n!keep.o\n写真😀/") {
		added, err := ForPath(file, "a b/é")
		must(t, err)
		extended := slices.Concat(file, added.Bytes)
		r := Parse(extended)
		want := []folder.Rule{{Line: 2, Text: "*.o"}, {Line: 3, Text: "!keep.o", Negated: true}, {Line: 4, Text: "写真😀/"}, {Line: 5, Text: "/a b/é"}}
		if !slices.Equal(r.rules, want) || !r.IncludesGit() || len(r.Faults()) > 0 {
			t.Errorf("%s: read %+v", name, r)
		}
		if text := decode(extended); strings.Count(text.body, text.lineEnd) != 5 {
			t.Errorf("%s: mixed line ends in %q", name, text.body)
		}
	}
}

func TestMatchLeavesTheDirectoriesAboveAlone(t *testing.T) {
	r := Parse([]byte("build/\n"))
	if !ignores(r, "a/build", true) || ignores(r, "a/build", false) || ignores(r, "build/x", false) || ignores(r, "build/x", true) {
		t.Error("build/ must match a directory of that name, and nothing else")
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for line, reason := range map[string]string{
		"[a": "unclosed bracket", "[[:word:]]": "unknown POSIX class", `build\`: "lone backslash", "!": "nothing", "/": "nothing",
		"./build": ". or ..", "a//b": "two slashes", "a\x00b": "zero byte", "Entw\xfcrfe/": "not UTF-8", "[z-a]": "backwards",
	} {
		r := Parse([]byte("# rules\n*.a\n" + line + "\n*.o\n"))
		if f := r.Faults(); len(f) != 1 || f[0].Line != 3 || f[0].Text != line || !strings.Contains(f[0].Reason, reason) {
			t.Errorf("%q gave %+v, want %q", line, f, reason)
		}
		if rule, _ := r.Match("x.o", false); rule.Line != 4 {
			t.Errorf("after %q, x.o matches %+v", line, rule)
		}
	}
	if f := Parse([]byte(strings.Repeat("a\n", maxRules+5))).Faults(); len(f) != 1 || f[0].Line != maxRules+1 {
		t.Errorf("too many rules gave %+v", f)
	}
}

func TestARuleForAPathMatchesOnlyThat(t *testing.T) {
	r := rand.New(rand.NewPCG(*seed, 1))
	for range 300 {
		path := compose(r, nameParts, 3) + pick(r, "", "/"+compose(r, nameParts, 3))
		for _, file := range [][]byte{nil, {0xff, 0xfe}} {
			added, err := ForPath(file, path)
			must(t, err)
			rules := Parse(slices.Concat(file, added.Bytes))
			if !ignores(rules, path, false) || !ignores(rules, path, true) || len(rules.Faults()) > 0 ||
				ignores(rules, path+"x", false) || ignores(rules, "x/"+path, false) || ignores(rules, "x"+path[1:], false) {
				t.Fatalf("%q for %q: %+v; replay with -seed %d", added.Rules, path, rules.Faults(), *seed)
			}
		}
	}
}

func TestCommonRules(t *testing.T) {
	file := []byte("node_modules\n!.DS_Store\n# venv/\n")
	added, err := Common(file)
	must(t, err)
	file = append(file, added.Bytes...)
	r := Parse(file)
	for path, want := range map[string]bool{
		".a.txt.swp": true, ".#a": true, "#a#": true, ".~lock.a.odt#": true, "~$a.docx": true, "__pycache__": true,
		"venv": false, ".DS_Store": false, "movie.swf": false, "a~": false, "build": false,
	} {
		if ignores(r, path, true) != want {
			t.Errorf("%s: want %v", path, want)
		}
	}
	if again, _ := Common(file); len(again.Bytes) > 0 || slices.Contains(added.Rules, "node_modules/") || len(r.Faults()) > 0 {
		t.Errorf("added %q and then %q, with faults %v", added.Rules, again.Rules, r.Faults())
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("*.o\r\n![^/]\\/a \n"), "a/b.o")
	f.Add(inUTF16(binary.BigEndian, "a/\n"), "a")
	f.Fuzz(func(t *testing.T, file []byte, path string) {
		for _, isDir := range []bool{false, true} {
			if rule, found := Parse(file).Match(strings.Trim(path, "/"), isDir); found && rule.Line < 1 {
				t.Errorf("matched %+v", rule)
			}
		}
	})
}

// remote is chunks that a library gets only by fetching, while they are reachable.
type remote struct {
	content.Chunks // nothing is put
	here, there    map[chunk.ID][]byte
	reachable      bool
}

func (r *remote) RecentEdit(chunk.ID) []byte { return nil }

func (r *remote) HasChunk(id chunk.ID) bool { return r.here[id] != nil }

func (r *remote) Chunk(id chunk.ID) ([]byte, error) {
	if !r.HasChunk(id) {
		return nil, store.ErrMissing
	}
	return r.here[id], nil
}

func (r *remote) Fetch(ctx context.Context, ids []chunk.ID, _ bool) error {
	if !r.reachable {
		<-ctx.Done()
		return ctx.Err()
	}
	for _, id := range ids {
		r.here[id] = r.there[id]
	}
	return nil
}

func (r *remote) add(text string) chunk.Ref {
	ref := chunk.Ref{ID: chunk.Sum([]byte(text)), Size: int64(len(text))}
	r.there[ref.ID] = []byte(text)
	return ref
}

func newRemote() (*remote, *Cache) {
	r := &remote{here: map[chunk.ID][]byte{}, there: map[chunk.ID][]byte{}}
	library := content.NewLibrary(r, nil)
	library.SetFetcher(r)
	return r, NewCache(library)
}

func TestRulesThatAreNotHere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, cache := newRemote()
		ref := r.add("*.o\n")
		expect := func(wantErr error, wantIgnored bool) {
			t.Helper()
			if rules, err := cache.Get(ref); !errors.Is(err, wantErr) || err == nil && ignores(rules, "x.o", false) != wantIgnored {
				t.Fatalf("got %+v and %v", rules, err)
			}
		}
		expect(folder.RulesMissing{Content: ref}, false)
		cache.Fetch(ref)
		expect(nil, false)
		time.Sleep(retryPause) // on the test's own clock
		expect(folder.RulesMissing{Content: ref}, false)
		r.reachable = true
		cache.Fetch(ref)
		expect(nil, true)
		ref = chunk.Ref{ID: ref.ID, Size: MaxBytes + 1, Height: 1}
		expect(nil, false)
	})
}

func TestCacheIsBounded(t *testing.T) {
	r, cache := newRemote()
	r.here = r.there
	for i := range 60 {
		_, err := cache.Read(r.add(fmt.Sprint("#", i, strings.Repeat("#", 250<<10))))
		must(t, err)
	}
	if cache.weight > maxWeight || len(cache.parsed) == 60 {
		t.Errorf("%d files weigh %d", len(cache.parsed), cache.weight)
	}
}
