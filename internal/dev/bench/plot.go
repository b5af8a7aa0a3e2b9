package main

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// series is one bar in each group of a plot.
type series struct {
	name   string
	values []float64
}

const (
	plotWidth = 720
	plotLeft  = 190
	plotRight = 80
	barHeight = 16
)

// plot adds a chart of horizontal bars, each labelled with its value. With
// logarithmic set, the bars start at a third of the smallest value.
func (r *report) plot(name, title string, logarithmic bool, groups []string, all ...series) {
	colours := [...]string{"#1f6feb", "#d1782b", "#8b949e"}
	var svg strings.Builder
	label := func(x, y float64, style, text string) {
		fmt.Fprintf(&svg, "<text x=\"%.0f\" y=\"%.0f\" %s>%s</text>\n", x, y, style, html.EscapeString(text))
	}
	bar := func(x, y, width float64, colour string) {
		fmt.Fprintf(&svg, "<rect x=\"%.0f\" y=\"%.0f\" width=\"%.1f\" height=\"%d\" fill=\"%s\"/>\n", x, y, width, barHeight-2, colour)
	}
	label(16, 26, `font-size="15" font-weight="600"`, title)
	for i, s := range all {
		bar(float64(plotLeft+140*i), 40, barHeight-2, colours[i])
		label(float64(plotLeft+140*i+20), 52, "", s.name)
	}
	length, y := scale(all, logarithmic), 70.0
	for g, group := range groups {
		label(plotLeft-10, y+float64(len(all)*barHeight)/2+3, `text-anchor="end"`, group)
		for i, s := range all {
			bar(plotLeft, y, length(s.values[g]), colours[i])
			label(plotLeft+length(s.values[g])+6, y+12, "", figure(s.values[g]))
			y += barHeight
		}
		y += 10
	}
	r.plots = append(r.plots, block{name, fmt.Sprintf(
		`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%.0f" font-family="sans-serif" font-size="12" fill="#1f2328">`+
			"\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n%s</svg>\n", plotWidth, y+6, svg.String())})
}

// scale returns the function from a value to the length of its bar.
func scale(all []series, logarithmic bool) func(float64) float64 {
	var values []float64
	for _, s := range all {
		values = append(values, s.values...)
	}
	position := func(x float64) float64 { return x }
	if logarithmic {
		base := slices.Min(values) / 3
		position = func(x float64) float64 { return math.Log(x / base) }
	}
	return func(x float64) float64 {
		return (plotWidth - plotLeft - plotRight) * position(x) / position(slices.Max(values))
	}
}
