// Package ignore reads and extends files of ignore rules, which have gitignore's syntax.
package ignore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/git-pkgs/gitignore"

	"github.com/movefs/movefs/internal/folder"
)

const (
	// MaxBytes is the size of the largest file of rules that is read.
	MaxBytes = 1 << 20
	// maxRules bounds the time that judging one name takes.
	maxRules = 10_000

	includeGit = "#!gitignore"
)

// Rules is the content of one file. It never changes.
type Rules struct {
	rules       []folder.Rule
	faults      []Fault
	includesGit bool
	// The matcher has a pattern for each of rules, in order. See newMatcher.
	files, dirs *gitignore.Matcher
}

var _ folder.Rules = (*Rules)(nil)

// Fault is a line that does not do what its writer is likely to have meant.
type Fault struct {
	Line   int // from 1
	Text   string
	Reason string // a clause, such as "it ends in a lone backslash"
}

// Parse reads a file of rules, in UTF-8 or UTF-16 and with any line ends.
func Parse(data []byte) *Rules {
	r := &Rules{}
	for i, line := range decode(data).lines() {
		line = trimSpaces(line)
		r.includesGit = r.includesGit || strings.TrimRight(line, " \t") == includeGit
		if line == "" || line[0] == '#' {
			continue
		}
		if len(r.rules) == maxRules {
			r.faults = append(r.faults, Fault{i + 1, line, fmt.Sprintf("only the first %d rules of a file count", maxRules)})
			break
		}
		refusal := unusable(line)
		if reason := cmp.Or(refusal, doubtful(line)); reason != "" {
			r.faults = append(r.faults, Fault{i + 1, line, reason})
		}
		if refusal == "" {
			r.rules = append(r.rules, folder.Rule{Line: i + 1, Text: line, Negated: line[0] == '!'})
		}
	}
	r.files, r.dirs = newMatcher(r.rules, ""), newMatcher(r.rules, "/")
	for _, refused := range r.files.Errors() {
		rule := r.rules[refused.Line-1]
		r.faults = append(r.faults, Fault{rule.Line, rule.Text, "it has an " + refused.Message})
	}
	slices.SortStableFunc(r.faults, func(a, b Fault) int { return a.Line - b.Line })
	r.faults = slices.CompactFunc(r.faults, func(a, b Fault) bool { return a.Line == b.Line })
	return r
}

// newMatcher returns a matcher of the rules, each without the given suffix.
//
// The library answers for a directory above a path if a rule matches that, but a
// deeper file may overrule this one there. So a last pattern lets every directory
// pass, and each path is presented as a file: a directory, to patterns that have
// lost the slash which confines them to directories.
func newMatcher(rules []folder.Rule, without string) *gitignore.Matcher {
	var patterns strings.Builder
	patterns.WriteString(byteOrderMark) // the library drops one mark, and one \r of each line
	for _, rule := range rules {
		pattern, negated := strings.CutPrefix(rule.Text, "!")
		if pattern = strings.TrimSuffix(plainSlashes(pattern), without); negated {
			pattern = "!" + pattern
		}
		if trimSpaces(pattern) != pattern { // the slash had protected a space
			pattern = pattern[:len(pattern)-1] + `\ `
		}
		patterns.WriteString(pattern + "\r\n")
	}
	patterns.WriteString("!*/")
	m := gitignore.New("") // with no root it reads no file
	m.AddPatterns([]byte(patterns.String()), "")
	return m
}

// Match implements folder.Rules.
func (r *Rules) Match(path string, isDir bool) (folder.Rule, bool) {
	m := r.files
	if isDir {
		m = r.dirs
	}
	if found := m.MatchDetail(path); found.Matched {
		return r.rules[found.Line-1], true
	}
	return folder.Rule{}, false
}

// IncludesGit implements folder.Rules.
func (r *Rules) IncludesGit() bool { return r.includesGit }

// Faults returns the lines that a person should look at, in order.
func (r *Rules) Faults() []Fault { return r.faults }
