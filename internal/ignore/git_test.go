package ignore

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var (
	seed   = flag.Uint64("seed", 1, "seed of the random rules")
	rounds = flag.Int("rounds", 100, "how many random trees to compare with git")

	// In a**/b, git 2.39 lets the stars cross slashes, against its manual.
	starsAfterText = regexp.MustCompile(`[^/*]\*\*+(\\?/|$| )`)
	onlyGitUses    = regexp.MustCompile("backwards|unknown POSIX class|backslash before a slash")

	nameParts = []string{"a", "a", "b", "b", "ab", ".c", "A", "1", " ", "-", "]", "[", "*", "?", `\`, "!", "#", "é", "\xff", "\t", "\n", "\r", "^"}
	ruleParts = []string{
		"a", "a", "b", "b", ".c", "A", "1", " ", "-", "]", "[", "!", "#", "é", "\xff", "\t", "^", `\`, "/", "/", "/", "*", "*", "*", "?",
		"/**/", "/**", `\ `, `\\`, `\*`, `\[`, `\!`, `\#`, `\/`, `\a`, "[ab]", "[!a]", "[^b]", "[a-c]", "[c-a]", "[]a]", "[a-]", `[\]]`, "[é]", "[*]",
		"[[:alpha:]]", "[[:space:][:digit:]]", "[[:punct:]]", "[[:cntrl:]]", "[[:odd:]]", "[[:a]", "[a/b]",
	}
)

func pick(r *rand.Rand, from ...string) string { return from[r.IntN(len(from))] }

func compose(r *rand.Rand, parts []string, most int) (s string) {
	for range 1 + r.IntN(most) {
		s += pick(r, parts...)
	}
	return s
}

// sample is a tree on disk, with a .gitignore in some of its directories.
type sample struct {
	paths []string
	isDir map[string]bool
	files map[string]string // the rules, by directory
	rules map[string]*Rules
}

func newSample(t *testing.T, r *rand.Rand, top, name string) sample {
	s := sample{isDir: map[string]bool{name: true}, files: map[string]string{}, rules: map[string]*Rules{}}
	must(t, os.Mkdir(filepath.Join(top, name), 0o700))
	for dirs := []string{name}; len(s.paths) < 25; {
		p := path.Join(pick(r, dirs...), compose(r, nameParts, 2))
		if _, taken := s.isDir[p]; taken {
			continue
		}
		s.paths, s.isDir[p] = append(s.paths, p), r.IntN(3) == 0
		if s.isDir[p] {
			dirs = append(dirs, p)
			must(t, os.Mkdir(filepath.Join(top, p), 0o700))
		}
	}
	for _, dir := range append([]string{name}, s.paths...) {
		if dir == name || s.isDir[dir] && r.IntN(2) == 0 {
			s.files[dir] = randomRules(r)
			s.rules[dir] = Parse([]byte(s.files[dir]))
			must(t, os.WriteFile(filepath.Join(top, dir, ".gitignore"), []byte(s.files[dir]), 0o600))
		}
	}
	return s
}

func randomRules(r *rand.Rand) string {
	file, end := pick(r, "", "", byteOrderMark), pick(r, "\n", "\n", "\r\n")
	for range 1 + r.IntN(8) {
		rule := pick(r, "", "", "!") + pick(r, "", "", "", "/", "**/") + compose(r, ruleParts, 3) + pick(r, "", "", "", "/", "  ")
		if !starsAfterText.MatchString(rule) {
			file += rule + end
		}
	}
	return file
}

// judge decides as git does: a directory above the path first, and the deepest file first.
func (s sample) judge(p string) (source string, line int, ignored bool) {
	if dir := path.Dir(p); dir != "." {
		if source, line, ignored = s.judge(dir); ignored {
			return source, line, true
		}
	}
	for dir := path.Dir(p); dir != "."; dir = path.Dir(dir) {
		if rule, found := cmp.Or(s.rules[dir], noRules).Match(p[len(dir)+1:], s.isDir[p]); found {
			return dir + "/.gitignore", rule.Line, !rule.Negated
		}
	}
	return "", 0, false
}

// names reports whether a line is named as one of the few kinds that only git can use.
func (s sample) names(source, line string) bool {
	return slices.ContainsFunc(cmp.Or(s.rules[path.Dir(source)], noRules).Faults(), func(f Fault) bool {
		return fmt.Sprint(f.Line) == line && onlyGitUses.MatchString(f.Reason)
	})
}

func git(t *testing.T, dir, input string, args ...string) []string {
	t.Helper()
	cmd := exec.Command("git", args...)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GIT_CONFIG_NOSYSTEM=1"}
	out, err := cmd.Output()
	must(t, err)
	return strings.Split(string(bytes.TrimSuffix(out, []byte{0})), "\x00")
}

func TestAgreesWithGit(t *testing.T) {
	movetest.NeedTools(t, "git")
	top, r := t.TempDir(), rand.New(rand.NewPCG(*seed, 0))
	git(t, top, "", "init", "-q")
	samples, input := map[string]sample{}, strings.Builder{}
	for i := range *rounds {
		s := newSample(t, r, top, fmt.Sprint(i))
		for _, p := range s.paths {
			samples[p] = s
			input.WriteString(p + "\x00")
		}
	}
	matched, wrong := 0, 0
	for answer := git(t, top, input.String(), "check-ignore", "--no-index", "--stdin", "-vnz"); len(answer) > 0; answer = answer[4:] {
		p, want := answer[3], answer[0]+":"+answer[1]
		source, line, _ := samples[p].judge(p)
		got := ":"
		if source != "" {
			got, matched = fmt.Sprintf("%s:%d", source, line), matched+1
		}
		if got != want && !samples[p].names(answer[0], answer[1]) {
			t.Errorf("%q is decided by %q of %q, and for git by %q (%q); replay with -seed %d -rounds %d",
				p, got, samples[p].files[path.Dir(source)], want, answer[2], *seed, *rounds)
			if wrong++; wrong == 20 {
				t.FailNow()
			}
		}
	}
	if t.Logf("%d of %d names matched a rule", matched, len(samples)); matched < len(samples)/20 {
		t.Error("too few to show anything")
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
