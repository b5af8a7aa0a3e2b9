package humantext

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	barCells    = 24
	barInterval = 100 * time.Millisecond
)

// IsTerminal reports whether stream is a terminal.
func IsTerminal[Stream any](stream Stream) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Bar is a progress line that redraws itself. Anywhere but on a terminal it
// writes nothing. It is safe for concurrent use.
type Bar struct {
	out *os.File // nil if it is not to be drawn

	mu    sync.Mutex
	drawn time.Time
	width int // of the line on the screen
}

// NewBar returns a bar that draws on w.
func NewBar(w io.Writer) *Bar {
	if file, ok := w.(*os.File); ok && IsTerminal(file) {
		return &Bar{out: file}
	}
	return &Bar{}
}

// Visible reports whether the bar is drawn at all.
func (b *Bar) Visible() bool { return b.out != nil }

// Set shows done out of total, followed by label. With no total it shows only
// the label.
func (b *Bar) Set(done, total int64, label string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.out == nil || time.Since(b.drawn) < barInterval {
		return
	}
	b.drawn = time.Now()
	b.draw(barLine(done, total, label))
}

func barLine(done, total int64, label string) string {
	if total <= 0 {
		return Text(label)
	}
	share := min(max(float64(done)/float64(total), 0), 1)
	return fmt.Sprintf("[%-*s] %3d%% %s", barCells, strings.Repeat("#", int(share*barCells)), int(share*100), Text(label))
}

// Clear removes the bar from the screen.
func (b *Bar) Clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.width > 0 {
		b.draw("")
		fmt.Fprint(b.out, "\r")
	}
}

// draw overwrites with spaces, which needs no escape sequence and so suits any terminal.
func (b *Bar) draw(text string) {
	line := []rune(text)
	if columns, _, err := term.GetSize(int(b.out.Fd())); err == nil && columns > 0 {
		line = line[:min(len(line), columns-1)]
	}
	fmt.Fprintf(b.out, "\r%-*s", b.width, string(line))
	b.width = len(line)
}
