package main

import (
	"encoding/xml"
	"testing"
	"time"
)

func TestFiguresKeepThreeDigits(t *testing.T) {
	for got, want := range map[string]string{
		figure(0.08312): "0.0831", figure(68.19): "68.2", figure(1234567): "1,234,567", figure(0): "0",
		duration(2600 * time.Millisecond): "2.60 s", duration(74 * time.Microsecond): "74.0 µs",
		size(1500): "1,500 B", size(3 * mib / 2): "1.50 MiB",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestOnlyTheNamedBlockIsReplaced(t *testing.T) {
	const other = "<!-- bench: b -->\nkept\n<!-- end -->\n"
	got, err := replaceBlock("text\n<!-- bench: a -->\nold\n<!-- end -->\n"+other, block{"a", "new\n"})
	if want := "text\n<!-- bench: a -->\nnew\n<!-- end -->\n" + other; err != nil || got != want {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := replaceBlock(other, block{"a", ""}); err == nil {
		t.Error("a block with no place in the page was dropped silently")
	}
}

func TestBarsAreInProportion(t *testing.T) {
	var r report
	r.plot("p", "a < b", false, []string{"x", "y"}, series{"s", []float64{1, 2}})
	var svg struct {
		Rects []struct {
			Width string `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := xml.Unmarshal([]byte(r.plots[0].text), &svg); err != nil || len(svg.Rects) != 4 || svg.Rects[2].Width != "225.0" || svg.Rects[3].Width != "450.0" {
		t.Errorf("got %+v, %v", svg, err)
	}
}
