package ui

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
)

func compareTexts(current, other string) comparison {
	return compare(control.Side{Form: control.Text, Text: current}, control.Side{Form: control.Text, Text: other})
}

// oneALine makes a text with a line for each letter.
func oneALine(letters string) string { return strings.Join(strings.Split(letters, ""), "\n") + "\n" }

func sketch(rows []row) string {
	cell := func(l *line) string {
		if l == nil {
			return "-"
		}
		return fmt.Sprint(l.Number, strings.TrimSpace(string(l.Text)))
	}
	var words []string
	for _, r := range rows {
		switch {
		case r.Skipped > 0:
			words = append(words, fmt.Sprintf("(%d)", r.Skipped))
		case r.Changed:
			words = append(words, cell(r.Current)+"|"+cell(r.Other))
		default:
			words = append(words, "=")
		}
	}
	return strings.ReplaceAll(strings.Join(words, ","), " ", "")
}

func TestRows(t *testing.T) {
	for _, c := range [][3]string{
		{"abc", "aXc", "=,2b|2X,="},
		{"ac", "aXYc", "=,-|2X,-|3Y,="},
		{"abc", "X", "1a|1X,2b|-,3c|-"},
		{"abcdefghijk", "abcdeXghijk", "(2),=,=,=,6f|6X,=,=,=,(2)"},
		{"abcdefghij", "bcdefghiX", "1a|-,=,=,=,(2),=,=,=,10j|9X"},
		{"abc", "abc", "(3)"},
	} {
		if got := sketch(compareTexts(oneALine(c[0]), oneALine(c[1])).Rows); got != c[2] {
			t.Errorf("%s against %s gave %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestRowsAreBounded(t *testing.T) {
	c := compareTexts("", strings.Repeat("x\n", maxRows+7))
	if len(c.Rows) != maxRows || c.Omitted != 7 {
		t.Errorf("got %d rows and %d omitted", len(c.Rows), c.Omitted)
	}
}

func TestRowsAccountForEveryLine(t *testing.T) {
	for seed := range uint64(2000) {
		random := rand.New(rand.NewPCG(seed, 0))
		var current, other string
		for range random.IntN(200) {
			piece := []string{"a", "b\n", "\n", "c\r\n", "\xff\n"}[random.IntN(5)]
			if random.IntN(10) > 0 {
				current += piece
			}
			if random.IntN(10) > 0 {
				other += piece
			}
		}
		if fault := replay(compareTexts(current, other).Rows, linesOf(current), linesOf(other)); fault != "" {
			t.Fatalf("seed %d: %s, comparing %q with %q", seed, fault, current, other)
		}
	}
}

// replay walks both texts as the rows say, and returns the first disagreement.
func replay(rows []row, current, other []string) string {
	texts, at := [2][]string{current, other}, [2]int{}
	for _, r := range rows {
		var passed [2]string
		for side, l := range [2]*line{r.Current, r.Other} {
			start := at[side]
			if at[side] += r.Skipped; l != nil {
				at[side]++
			}
			passed[side] = strings.Join(texts[side][start:at[side]], "")
			if l != nil && (l.Number != at[side] || string(l.Text) != passed[side]) {
				return fmt.Sprintf("%+v is not line %d", *l, at[side])
			}
		}
		if !r.Changed && passed[0] != passed[1] {
			return fmt.Sprintf("%q are shown as equal", passed)
		}
	}
	if at != [2]int{len(current), len(other)} {
		return "lines are missing"
	}
	return ""
}
