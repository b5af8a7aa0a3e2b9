package movetest

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"
)

// SQLite is a running sqlite3 shell, which holds one connection.
type SQLite struct {
	t       testing.TB
	command *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Scanner
}

// OpenSQLite starts sqlite3 with some arguments. It is killed when the test ends.
func OpenSQLite(t testing.TB, args ...string) *SQLite {
	t.Helper()
	NeedTools(t, "sqlite3")
	command := exec.Command("sqlite3", append([]string{"-batch", "-init", "/dev/null"}, args...)...)
	in, err := command.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	out, err := command.StdoutPipe()
	if err == nil {
		command.Stderr = command.Stdout
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	s := &SQLite{t: t, command: command, in: in, out: bufio.NewScanner(out)}
	t.Cleanup(s.Kill)
	return s
}

const endOfAnswer = "-- answered"

// Send passes on statements, and does not wait for them.
func (s *SQLite) Send(sql string) {
	_, _ = fmt.Fprintf(s.in, "%s;\n.print '%s'\n", sql, endOfAnswer) // Answer notices a shell that has ended
}

// Answer returns what the oldest unanswered Send printed, errors included, with spaces
// between the lines. It reports false if the shell ended first.
func (s *SQLite) Answer() (string, bool) {
	var lines []string
	for s.out.Scan() {
		if s.out.Text() == endOfAnswer {
			return strings.Join(lines, " "), true
		}
		lines = append(lines, s.out.Text())
	}
	return strings.Join(lines, " "), false
}

// Run is Send and Answer.
func (s *SQLite) Run(sql string) string {
	s.t.Helper()
	s.Send(sql)
	answer, running := s.Answer()
	if !running {
		s.t.Fatalf("sqlite3 ended during %q: %s", sql, answer)
	}
	return answer
}

// Expect runs statements that must print want.
func (s *SQLite) Expect(sql, want string) {
	s.t.Helper()
	if got := s.Run(sql); got != want {
		s.t.Fatalf("%s: got %q, want %q", sql, got, want)
	}
}

// Close ends the shell as a user would.
func (s *SQLite) Close() {
	_ = s.in.Close()     // fails only if it has ended
	_ = s.command.Wait() // its status repeats errors that were printed
}

// Interrupt is kill -9 with no wait, so that what the shell had answered can still be read.
func (s *SQLite) Interrupt() {
	_ = s.command.Process.Kill() // it may have ended
}

// Kill is kill -9, and returns once the shell has ended.
func (s *SQLite) Kill() {
	s.Interrupt()
	s.Close()
}

// QuerySQLite runs statements in a connection of their own.
func QuerySQLite(t testing.TB, path, sql string) string {
	t.Helper()
	s := OpenSQLite(t, path)
	defer s.Close()
	return s.Run(sql)
}
