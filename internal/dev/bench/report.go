package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// report holds the generated blocks of the page, and its plots.
type report struct {
	blocks []block
	plots  []block
}

type block struct{ name, text string }

func (r *report) text(name, text string) { r.blocks = append(r.blocks, block{name, text + "\n"}) }

// table starts a block, and returns the function that adds a row to it.
func (r *report) table(name string, headings ...string) func(cells ...string) {
	line := func(cells []string) string { return "| " + strings.Join(cells, " | ") + " |\n" }
	r.blocks = append(r.blocks, block{name, line(headings) + strings.Repeat("|---", len(headings)) + "|\n"})
	i := len(r.blocks) - 1
	return func(cells ...string) {
		log.Print(line(cells))
		r.blocks[i].text += line(cells)
	}
}

func (r *report) String() string {
	var all strings.Builder
	for _, b := range r.blocks {
		all.WriteString("\n" + b.text)
	}
	return all.String()
}

// write replaces each block in the page, and puts the plots beside it.
func (r *report) write(page string) error {
	data, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	text := string(data)
	for _, b := range r.blocks {
		if text, err = replaceBlock(text, b); err != nil {
			return fmt.Errorf("%s: %w", page, err)
		}
	}
	for _, p := range r.plots {
		if err := os.WriteFile(filepath.Join(filepath.Dir(page), "images", p.name+".svg"), []byte(p.text), 0o644); err != nil {
			return err
		}
	}
	return os.WriteFile(page, []byte(text), 0o644)
}

func replaceBlock(page string, b block) (string, error) {
	open, end := "<!-- bench: "+b.name+" -->\n", "<!-- end -->"
	before, rest, opened := strings.Cut(page, open)
	_, after, ended := strings.Cut(rest, end)
	if !opened || !ended {
		return "", fmt.Errorf("add the lines %q and %q where the block belongs", open, end)
	}
	return before + open + b.text + end + after, nil
}

// figure rounds to three significant digits, or to a whole number.
func figure(x float64) string {
	if x == 0 || x >= 999.5 {
		return count(int(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(x)))), 64)
}

func count(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func duration(d time.Duration) string {
	switch {
	case d >= time.Second:
		return figure(d.Seconds()) + " s"
	case d >= time.Millisecond:
		return figure(d.Seconds()*1e3) + " ms"
	}
	return figure(d.Seconds()*1e6) + " µs"
}

func size(n int64) string {
	switch {
	case n >= mib:
		return figure(float64(n)/mib) + " MiB"
	case n >= 4*kib:
		return figure(float64(n)/kib) + " KiB"
	}
	return count(int(n)) + " B"
}

func ratio[T time.Duration | int64](a, b T) float64 { return float64(a) / float64(b) }

func times(x float64) string { return figure(x) + "×" }

func verdict(target string, met bool) string {
	if met {
		return target + ": met"
	}
	return target + ": **missed**"
}

func plainText(markdown string) string { return strings.ReplaceAll(markdown, "`", "") }
