// Package readme_test holds the manual to what the program does.
package readme_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

const top = "../.."

func read(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// step is a command of the walk-through, and the output shown for it, if any.
type step struct{ machine, command, output string }

func walkThrough(readme string) (steps []step) {
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(readme, -1) {
		for line := range strings.Lines(block[1]) {
			if machine, command, isCommand := strings.Cut(line, "$ "); isCommand {
				steps = append(steps, step{machine: machine, command: strings.TrimSpace(command)})
			} else {
				steps[len(steps)-1].output += line
			}
		}
	}
	return steps
}

// Each machine is a home directory of its own, and stays on loopback.
func TestTheWalkThrough(t *testing.T) {
	f, invite := movetest.New(t), ""
	steps := walkThrough(read(t, filepath.Join(top, "README.md")))
	if len(steps) == 0 {
		t.Fatal("the README has no walk-through")
	}
	for _, s := range steps {
		home := "mkdir -p " + s.machine + "; export HOME=" + f.Path(s.machine) + "; "
		command := strings.ReplaceAll(s.command, "INVITE", invite)
		if strings.HasPrefix(command, "movefs mount") {
			command += " --no-discovery --listen /ip4/127.0.0.1/tcp/0 --name " + s.machine
			t.Cleanup(func() { f.Try("bash", "-c", home+"movefs unmount --force ~/Shared") })
		}
		got := f.Run("bash", "-ec", home+command)
		if strings.HasPrefix(command, "movefs invite") {
			invite = got
		}
		if want := strings.TrimSpace(s.output); want != "" && got != want {
			t.Fatalf("%s$ %s\nprinted %q, and the README shows %q", s.machine, s.command, got, want)
		}
	}
}

func TestLinksLeadSomewhereAndTheReadmeListsEveryPage(t *testing.T) {
	readme := filepath.Join(top, "README.md")
	pages, _ := filepath.Glob(filepath.Join(top, "docs", "*.md"))
	for _, page := range pages {
		if !strings.Contains(read(t, readme), "(docs/"+filepath.Base(page)+")") {
			t.Errorf("the README does not list %s", filepath.Base(page))
		}
	}
	for _, page := range append(pages, readme) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			text, err := os.ReadFile(target)
			if heading := `(?im)^#+ ` + strings.ReplaceAll(link[2], "-", `\W+`) + `$`; err != nil || link[2] != "" && !regexp.MustCompile(heading).Match(text) {
				t.Errorf("%s has the dead link %s", filepath.Base(page), link[0][1:])
			}
		}
	}
}
