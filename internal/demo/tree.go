package demo

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/movefs/movefs/internal/humantext"
)

// drawTree returns the lines that the tree command would print below dir.
func drawTree(dir, indent string) (lines []string, err error) {
	entries, err := os.ReadDir(dir)
	for i := 0; i < len(entries) && err == nil; i++ {
		branch, below := "├── ", "│   "
		if i == len(entries)-1 {
			branch, below = "└── ", "    "
		}
		path, label := filepath.Join(dir, entries[i].Name()), entries[i].Name()
		var inside []string
		switch entries[i].Type() {
		case os.ModeDir:
			label += "/"
			inside, err = drawTree(path, indent+below)
		case os.ModeSymlink:
			var target string
			target, err = os.Readlink(path)
			label += " -> " + target
		}
		lines = append(append(lines, indent+branch+humantext.Text(label)), inside...)
	}
	return lines, err
}

func sideBySide(left, right []string) string {
	var width int
	for _, line := range left {
		width = max(width, utf8.RuneCountInString(line))
	}
	at := func(lines []string, i int) string {
		if i < len(lines) {
			return lines[i]
		}
		return ""
	}
	var out strings.Builder
	for i := range max(len(left), len(right)) {
		fmt.Fprintf(&out, "  %-*s    %s\n", width, at(left, i), at(right, i))
	}
	return out.String()
}
