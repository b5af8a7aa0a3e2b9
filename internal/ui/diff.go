package ui

import (
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

const (
	contextLines = 3
	maxRows      = 1000
)

// comparison is the two sides of a conflict, with rows if both are text.
type comparison struct {
	Current side              `json:"current"`
	Other   side              `json:"other"`
	Rows    control.List[row] `json:"rows"`
	// Omitted counts the changed rows beyond maxRows.
	Omitted int `json:"omitted"`
}

type side struct {
	control.Side
	Path humantext.Path `json:"path"`
	Text humantext.Path `json:"text,omitempty"` // only a symlink's target
}

// row is a line of each side, or of one, or a run of equal lines left out.
type row struct {
	Current *line `json:"current,omitempty"`
	Other   *line `json:"other,omitempty"`
	Changed bool  `json:"changed,omitempty"`
	Skipped int   `json:"skipped,omitempty"`
}

type line struct {
	Number int            `json:"number"`
	Text   humantext.Path `json:"text"` // with its line break, if it has one
}

func compare(current, other control.Side) comparison {
	c := comparison{Current: summarise(current), Other: summarise(other)}
	if current.Form != control.Text || other.Form != control.Text {
		return c
	}
	t, done := table{}, 0
	for _, edit := range udiff.Lines(current.Text, other.Text) {
		t.addEqual(linesOf(current.Text[done:edit.Start]), true)
		t.addChanged(linesOf(current.Text[edit.Start:edit.End]), linesOf(edit.New))
		done = edit.End
	}
	t.addEqual(linesOf(current.Text[done:]), false)
	c.Rows, c.Omitted = t.rows, t.omitted
	return c
}

func summarise(s control.Side) side {
	summary := side{Side: s, Path: humantext.Path(s.Path)}
	if s.Form == control.Symlink {
		summary.Text = humantext.Path(s.Text)
	}
	return summary
}

func linesOf(text string) []string { return slices.Collect(strings.Lines(text)) }

// table lays two texts side by side.
type table struct {
	rows           []row
	omitted        int
	current, other lineCounter
}

type lineCounter int

// take numbers lines[i], if there is one.
func (c *lineCounter) take(lines []string, i int) *line {
	if i >= len(lines) {
		return nil
	}
	*c++
	return &line{Number: int(*c), Text: humantext.Path(lines[i])}
}

func (t *table) add(r row) {
	if len(t.rows) < maxRows {
		t.rows = append(t.rows, r)
	} else if r.Changed {
		t.omitted++
	}
}

func (t *table) addChanged(current, other []string) {
	for i := range max(len(current), len(other)) {
		t.add(row{Current: t.current.take(current, i), Other: t.other.take(other, i), Changed: true})
	}
}

// addEqual shows the lines that are near a change, and skips the rest.
func (t *table) addEqual(lines []string, beforeChange bool) {
	head, tail := 0, 0
	if len(t.rows) > 0 {
		head = contextLines
	}
	if beforeChange {
		tail = contextLines
	}
	skipped := len(lines) - head - tail
	if skipped <= 1 { // the line takes no more room than saying that it is skipped
		t.addShared(lines)
		return
	}
	t.addShared(lines[:head])
	t.add(row{Skipped: skipped})
	t.current += lineCounter(skipped)
	t.other += lineCounter(skipped)
	t.addShared(lines[len(lines)-tail:])
}

func (t *table) addShared(lines []string) {
	for i := range lines {
		t.add(row{Current: t.current.take(lines, i), Other: t.other.take(lines, i)})
	}
}
