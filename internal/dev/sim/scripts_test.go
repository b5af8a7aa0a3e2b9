package sim

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"
)

var update = flag.Bool("update", false, "rewrite the output in testdata; read the diff")

// stampedName matches the parts of names that come from IDs and stamps.
var stampedName = regexp.MustCompile(`(\.from-[A-G]\.)\w{8}|(\.deleted-)\w+`)

// Each script under testdata once broke a rule. Below each step stands what the
// devices showed after it, so that a change of outcome is seen even if the oracle
// allows both.
func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			switch want, got := string(data), transcript(t, string(data)); {
			case *update:
				if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
					t.Fatal(err)
				}
			case got != want:
				t.Errorf("%s\nif this is right: go test ./internal/dev/sim -run Scripts -update", udiff.Unified("want", "got", want, got))
			}
		})
	}
}

// transcript runs a script, and returns its heading followed by its trace.
func transcript(t *testing.T, text string) string {
	script, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	var trace strings.Builder
	if failure := Run(script, Options{Trace: &trace}); failure != nil {
		t.Fatalf("%v\n%s", failure, &trace)
	}
	comment, _, _ := strings.Cut(text, "\ndevices ")
	return comment + "\n" + Script{Devices: script.Devices}.String() + stampedName.ReplaceAllString(trace.String(), "$1$2*")
}
