package wire

import "testing"

func unknownOf(m Message) Unknown {
	var d Decoder
	var all Keeper
	for range d.Fields(m) {
		all.Keep(&d)
	}
	return all.Unknown()
}

func TestUnknownFieldsJoinInAnyOrder(t *testing.T) {
	copies := []Unknown{
		"",
		unknownOf(Message(nil).Uint(21, 1).String(20, "a").String(20, "b")),
		unknownOf(Message(nil).String(20, "c")),
		unknownOf(Message(nil).Uint(22, 7).Uint(21, 2)),
	}
	want := Unknown(Message(nil).String(20, "c").Uint(21, 2).Uint(22, 7))
	if got := copies[0].Join(copies[1]).Join(copies[2]).Join(copies[3]); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	for _, a := range copies {
		for _, b := range copies {
			for _, c := range copies {
				if a.Join(a) != a || a.Join(b) != b.Join(a) || a.Join(b).Join(c) != a.Join(b.Join(c)) {
					t.Errorf("the order matters for %q, %q and %q", a, b, c)
				}
			}
		}
	}
}
