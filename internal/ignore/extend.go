package ignore

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Addition is what to append to a file of rules, in its encoding and with its line ends.
type Addition struct {
	Rules []string
	Bytes []byte
}

// ForPath returns the addition to a file that gives it a last rule for exactly one
// path, which is counted from the file's directory.
func ForPath(file []byte, path string) (Addition, error) {
	t := decode(file)
	rule := "/" + escape(path, t.utf16 != nil)
	return checked(file, t, Addition{[]string{rule}, t.addition([]string{rule})})
}

func escape(path string, onlyUnicode bool) string {
	var rule strings.Builder
	for i, r := range path {
		switch stray := isStrayByte(path[i:], r); {
		case r == '\n' || r == '\r': // no line can hold these
			rule.WriteString("[[:cntrl:]]")
		case stray && onlyUnicode:
			rule.WriteString("[^ -~]")
		case stray, strings.ContainsRune(`\*?[`, r), r == ' ' && i == len(path)-1:
			rule.WriteString(`\` + path[i:i+1])
		default:
			rule.WriteRune(r)
		}
	}
	return rule.String()
}

// common has, for each kind of thing, a comment and then its rules. None may match
// what a person made, or what a program cannot make again: so no build/, and no *~.
var common = [][]string{
	{"# Editors' lock and swap files", ".*.sw[a-p]", ".#*", `\#*#`, ".~lock.*#", "~$*", "*.kate-swp"},
	{"# What file managers note about a directory", ".DS_Store", "Thumbs.db", "desktop.ini", ".directory"},
	{"# Caches", ".cache/", "__pycache__/", ".mypy_cache/", ".pytest_cache/", ".ruff_cache/", ".gradle/"},
	{"# Installed packages", "node_modules/", ".venv/", "venv/", ".tox/"},
}

// Common returns the addition to a file that gives it the rules most folders want.
// It leaves out those that the file has, negates, or has as a comment.
func Common(file []byte) (Addition, error) {
	t := decode(file)
	has := map[string]bool{}
	for _, line := range t.lines() {
		has[strings.Trim(line, "#! \t/")] = true
	}
	var lines, rules []string
	for _, group := range common {
		missing := slices.DeleteFunc(slices.Clone(group[1:]), func(rule string) bool { return has[strings.Trim(rule, "#/")] })
		if len(missing) > 0 {
			lines, rules = slices.Concat(lines, []string{"", group[0]}, missing), append(rules, missing...)
		}
	}
	if len(rules) == 0 {
		return Addition{}, nil
	}
	if len(file) == 0 {
		lines = lines[1:]
	}
	return checked(file, t, Addition{rules, t.addition(lines)})
}

// checked refuses an addition that would have no effect.
func checked(file []byte, t text, a Addition) (Addition, error) {
	switch {
	case len(file)+len(a.Bytes) > MaxBytes || len(Parse(file).rules)+len(a.Rules) > maxRules:
		return Addition{}, fmt.Errorf("it is full: a file holds up to %d rules and %d KiB", maxRules, MaxBytes>>10)
	case t.utf16 != nil && len(file)%2 != 0:
		return Addition{}, errors.New("it is UTF-16 with a byte too many; save it as UTF-8")
	}
	return a, nil
}
