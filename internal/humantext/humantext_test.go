package humantext

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"
)

func awkwardNames() []string {
	names := []string{
		"", "plain.txt", "two words", "it's", `"$HOME" $(id) ` + "`id`", "~", "#x", "=ls", "a*b?[c]{d,e}", "!!", `back\slash`,
		"line\nbreak", "\x1b[2J", "bell\a7", "\xff\xfe", "\u009b31m", "gpj.\u202eexe", "naïve 日本語", "'\n\\",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		name := make([]byte, 1+random.IntN(12))
		for i := range name {
			name[i] = byte(1 + random.IntN(255))
		}
		names = append(names, string(name))
	}
	return names
}

func TestQuotedNamesComeBackFromAShell(t *testing.T) {
	script := `printf '%s\0'`
	for _, name := range awkwardNames() {
		script += " " + Quote(name)
	}
	out, err := exec.Command("bash", "-c", script).Output()
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Split(string(out), "\x00")
	for i, name := range awkwardNames() {
		if got[i] != name {
			t.Errorf("%s gave %q, want %q", Quote(name), got[i], name)
		}
	}
}

func TestNothingShownActsOnATerminal(t *testing.T) {
	active := func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }
	for _, name := range awkwardNames() {
		encoded, err := json.Marshal(Path(name))
		if err != nil {
			t.Fatalf("%q: %v", name, err)
		}
		for _, shown := range []string{Text(name), Quote(name), string(encoded)} {
			if !utf8.ValidString(shown) || strings.ContainsFunc(shown, active) {
				t.Errorf("%q is shown as %q", name, shown)
			}
		}
		var decoded string
		if err := json.Unmarshal(encoded, &decoded); err != nil || utf8.ValidString(name) && decoded != name {
			t.Errorf("%s decodes to %q, %v", encoded, decoded, err)
		}
	}
}

func TestWording(t *testing.T) {
	stray, _ := Path("a\xff").MarshalJSON()
	for _, c := range [][2]string{
		{Quote("a/b-c_d.é"), "a/b-c_d.é"}, {Lines("a\n\tb\r"), "a\n\tb\\015"}, {string(stray), `"a\udcff"`},
		{Bytes(int64(1023)), "1023 B"}, {Bytes(uint64(3 << 29)), "1.5 GiB"}, {Bytes(^uint64(0)), "16.0 EiB"},
		{Count(1, "entry"), "1 entry"}, {Count(0, "entry"), "0 entries"}, {Duration(-3 * Day), "3 days"},
		{Duration(time.Hour), "1 hour"}, {Duration(90 * time.Second), "90 seconds"}, {And([]string{"a", "b", "c"}), "a, b and c"},
		{barLine(1, 2, "x"), "[############            ]  50% x"}, {barLine(3, 2, ""), "[########################] 100% "},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestBarIsSilentOffATerminal(t *testing.T) {
	var out bytes.Buffer
	bar := NewBar(&out)
	bar.Set(1, 2, "half")
	bar.Clear()
	if out.Len() > 0 {
		t.Errorf("wrote %q", out.String())
	}
}
