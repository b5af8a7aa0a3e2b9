package humantext

import (
	"io"
	"unicode/utf8"
)

// NewLinesWriter returns a writer that passes all it gets through Lines. It holds back a
// character that a write ends in the middle of, until the next write or Close.
func NewLinesWriter(out io.Writer) io.WriteCloser { return &linesWriter{out: out} }

type linesWriter struct {
	out  io.Writer
	held []byte
}

func (w *linesWriter) Write(p []byte) (int, error) {
	text := string(w.held) + string(p)
	end := len(text)
	for i := max(0, end-utf8.UTFMax+1); i < end; i++ {
		if !utf8.FullRuneInString(text[i:]) {
			end = i
		}
	}
	w.held = []byte(text[end:])
	if _, err := io.WriteString(w.out, Lines(text[:end])); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (w *linesWriter) Close() error {
	_, err := io.WriteString(w.out, Lines(string(w.held)))
	w.held = nil
	return err
}
