package ignore

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// escaping reports whether s ends in a backslash that escapes what follows.
func escaping(s string) bool { return (len(s)-len(strings.TrimRight(s, `\`)))%2 == 1 }

// trimSpaces drops the spaces at the end of a line, but not one that is escaped.
func trimSpaces(line string) string {
	trimmed := strings.TrimRight(line, " ")
	if trimmed != line && escaping(trimmed) {
		return trimmed + " "
	}
	return trimmed
}

// element matches an escaped byte, or a whole bracket expression.
var element = regexp.MustCompile(`(?s)\\.|\[[!^]?(?:\[:\w*:]|\\.|[^\\])(?:\[:\w*:]|\\.|[^]\\])*]`)

// noSlashes keeps a bracket expression's meaning for names, which have no slash and no zero.
var noSlashes = strings.NewReplacer("-/", "-.", "/-", "0-", "/", "\x00")

// plainSlashes returns a pattern that means the same to git, in which each slash only
// parts two names. The library knows no others, such as those of \/ and [^/].
func plainSlashes(pattern string) string {
	plain := element.ReplaceAllStringFunc(pattern, func(e string) string {
		if e == `\/` {
			return "/"
		}
		return noSlashes.Replace(e)
	})
	if anchored := func(p string) bool { return strings.Contains(strings.TrimSuffix(p, "/"), "/") }; anchored(pattern) && !anchored(plain) {
		return "/" + plain
	}
	return plain
}

// unusable says why a line does not count, or returns "".
func unusable(line string) string {
	pattern := strings.TrimSuffix(strings.TrimPrefix(line, "!"), "/")
	names := strings.Split(strings.TrimPrefix(plainSlashes(pattern), "/"), "/")
	switch {
	case strings.Contains(line, "\x00"):
		return "it has a zero byte; save the file as UTF-8"
	case pattern == "":
		return "it names nothing"
	case escaping(pattern):
		return "it ends in a lone backslash; directories are written with /"
	case strings.HasPrefix(pattern, `\/`) || strings.Contains(pattern, `**\/`):
		return "it has a backslash before a slash; leave that out"
	case hasBackwardRange(pattern):
		return "it has a range that runs backwards"
	case slices.Contains(names, ""):
		return "it has two slashes in a row"
	case slices.Contains(names, ".") || slices.Contains(names, ".."):
		return "no path has . or .. in it; a leading / stands for the directory of the file"
	}
	return ""
}

// member matches one class, range or byte inside brackets, and captures a range's ends.
var member = regexp.MustCompile(`(?s)\[:\w*:]|(?:\\(.)|(.))(?:-(?:\\(.)|(.)))?`)

func hasBackwardRange(pattern string) bool {
	for _, e := range element.FindAllString(pattern, -1) {
		if e[0] != '[' {
			continue
		}
		inside := e[1 : len(e)-1]
		if inside != "" && (inside[0] == '!' || inside[0] == '^') {
			inside = inside[1:]
		}
		for _, m := range member.FindAllStringSubmatch(inside, -1) {
			if low, high := m[1]+m[2], m[3]+m[4]; high != "" && low[len(low)-1] > high[0] {
				return true
			}
		}
	}
	return false
}

// doubtful says why a line that counts is unlikely to match what was meant, or returns "".
func doubtful(line string) string {
	for i, r := range line {
		if isStrayByte(line[i:], r) && !escaping(line[:i]) {
			return "it is not UTF-8, so it matches only names that are not either; save the file as UTF-8, or put a backslash before each such byte"
		}
	}
	return ""
}

// isStrayByte reports whether r, the first rune of s, stands for a byte that is not UTF-8.
func isStrayByte(s string, r rune) bool {
	return r == utf8.RuneError && !strings.HasPrefix(s, string(utf8.RuneError))
}
