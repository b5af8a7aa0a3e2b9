package link

import (
	"errors"
	"net"
	"os"
	"slices"
	"testing"
)

// recorder is a connection that notes each write, and then calls during.
type recorder struct {
	net.Conn
	writes []string
	during func() error
}

func (r *recorder) Write(p []byte) (int, error) {
	r.writes = append(r.writes, string(p))
	during := r.during
	if r.during = nil; during != nil {
		return len(p), during()
	}
	return len(p), nil
}

func write(c *cork, text string) error {
	_, err := c.Write([]byte(text))
	return err
}

func TestCorkJoinsWritesAndKeepsTheirOrder(t *testing.T) {
	below := &recorder{}
	c := &cork{Conn: below}
	c.hold()
	below.during = func() error { return write(c, "alert") }
	if err := errors.Join(write(c, "one "), write(c, "two"), c.release(), write(c, "after")); err != nil {
		t.Fatal(err)
	}
	if want := []string{"one two", "alert", "after"}; !slices.Equal(below.writes, want) {
		t.Errorf("wrote %q, want %q", below.writes, want)
	}
}

func TestCorkWritesNothingAfterAFailure(t *testing.T) {
	below := &recorder{during: func() error { return os.ErrDeadlineExceeded }}
	c := &cork{Conn: below}
	c.hold()
	for i, err := range []error{errors.Join(write(c, "torn"), c.release()), write(c, "next")} {
		if !errors.Is(err, os.ErrDeadlineExceeded) || len(below.writes) != 1 {
			t.Errorf("write %d gave %v, after %q", i, err, below.writes)
		}
	}
}
