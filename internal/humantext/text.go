// Package humantext formats names, sizes and progress for people. Names come from
// other devices, so none reaches a terminal without passing through here.
package humantext

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text returns s with everything that a terminal would act on, and every byte
// that is not UTF-8, as a backslash escape.
func Text(s string) string { return escape(s, "", "") }

// Lines is Text for prose and file content: line breaks and tabs stay.
func Lines(s string) string { return escape(s, "\n\t", "") }

// Quote returns s as one word for a shell, quoted only if it must be. A name
// with unprintable characters takes the $'…' form.
func Quote(s string) string {
	switch {
	case s != "" && s[0] != '=' && !strings.ContainsFunc(s, needsQuotes):
		return s
	case Text(s) != s:
		return "$'" + escape(s, "", `\'`) + "'"
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}

func needsQuotes(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+=.,/:@%", r)
}

// escape leaves the runes in keep alone, and puts a backslash before those in special.
func escape(s, keep, special string) string {
	var out strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case strings.ContainsRune(special, r):
			out.WriteString(`\` + s[:size])
		case strings.ContainsRune(keep, r), printable(r, size):
			out.WriteString(s[:size])
		case r == '\n':
			out.WriteString(`\n`)
		case r == '\t':
			out.WriteString(`\t`)
		default:
			for _, b := range []byte(s[:size]) {
				fmt.Fprintf(&out, `\%03o`, b) // octal, because shells disagree on where \x ends
			}
		}
		s = s[size:]
	}
	return out.String()
}

func printable(r rune, size int) bool {
	const zeroWidthNonJoiner, zeroWidthJoiner = 0x200c, 0x200d // part of words and emoji
	return !invalid(r, size) && (unicode.IsGraphic(r) || r == zeroWidthNonJoiner || r == zeroWidthJoiner)
}

func invalid(r rune, size int) bool { return r == utf8.RuneError && size == 1 }

// Path is a path whose JSON loses nothing: a byte that is not UTF-8 becomes the
// lone surrogate U+DC00 plus its value, as in Python's os.fsdecode.
type Path string

// MarshalJSON implements json.Marshaler.
func (p Path) MarshalJSON() ([]byte, error) {
	out := []byte{'"'}
	for s := string(p); s != ""; {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case invalid(r, size):
			out = fmt.Appendf(out, `\udc%02x`, s[0])
		case r == '"' || r == '\\':
			out = append(out, '\\', s[0])
		case r <= 0xffff && !printable(r, size):
			out = fmt.Appendf(out, `\u%04x`, r)
		default:
			out = append(out, s[:size]...)
		}
		s = s[size:]
	}
	return append(out, '"'), nil
}

// Count returns "1 file" or "2 files".
func Count(n int, noun string) string {
	switch stem, endsInY := strings.CutSuffix(noun, "y"); {
	case n == 1:
	case endsInY && !strings.HasSuffix(stem, "a"):
		noun = stem + "ies"
	default:
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// And joins names as in "a, b and c".
func And(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}
