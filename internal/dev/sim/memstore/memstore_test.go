package memstore

import (
	"errors"
	"testing"
)

func dump(s *Store, prefix, from string) (text string) {
	_ = s.Scan(prefix, from, func(key string, value []byte) bool { // never fails
		text += key + "=" + string(value) + " "
		return true
	})
	return text
}

func TestOnlyCommittedWritesLast(t *testing.T) {
	s := New()
	for _, key := range []string{"a1", "b1", "b2", "c1"} {
		s.Set(key, []byte("old"))
	}
	if err := s.Commit(); err != nil {
		t.Fatal(err)
	}
	committed := dump(s, "", "")
	s.Delete("b1")
	s.Set("b2", []byte("new"))
	s.Set("b3", []byte("new"))
	if got := dump(s, "b", "b0"); got != "b2=new b3=new " {
		t.Errorf("a scan gives %q", got)
	}
	if got := dump(s.Clone(), "", ""); got != committed {
		t.Errorf("a clone holds %q, want %q", got, committed)
	}
	full := errors.New("full")
	s.BeforeCommit = func() error { return full }
	if err := s.Commit(); !errors.Is(err, full) || dump(s, "", "") != committed {
		t.Errorf("a failed commit gives %v and leaves %q", err, dump(s, "", ""))
	}
}
