package proto

import (
	"fmt"
	"testing"
)

func TestWhoMustUpgrade(t *testing.T) {
	const message = "%s speaks version %d of the movefs protocol and this device version %d: upgrade movefs on %s"
	old, both := Versions{1, 1}, Versions{1, 2}
	for _, test := range []struct {
		rule string
		got  error
		want string
	}{
		{"a newer build serves an older in a folder of its level", both.In(1).Check("b", old), "<nil>"},
		{"and refuses it in a higher one", both.In(2).Check("b", old), fmt.Sprintf(message, "b", 1, 2, "b")},
		{"which tells the older build", old.Check("b", both.In(2)), fmt.Sprintf(message, "b", 2, 1, "this device")},
		{"a build that knows its folder to be too new takes nobody", old.In(2).Check("b", both), fmt.Sprintf(message, "b", 2, 1, "this device")},
		{"not even its like", old.In(2).Check("b", old), fmt.Sprintf(message, "the folder", 2, 1, "this device")},
		{"who hears the same", old.Check("b", old.In(2)), fmt.Sprintf(message, "the folder", 2, 1, "this device")},
		{"a folder of a build's level", both.CheckFolder(2), "<nil>"},
		{"a folder of a lower level", both.CheckFolder(1), "<nil>"},
		{"a folder of a higher level", both.CheckFolder(3), fmt.Sprintf(message, "the folder", 3, 2, "this device")},
	} {
		if got := fmt.Sprint(test.got); got != test.want {
			t.Errorf("%s: got %s, want %s", test.rule, got, test.want)
		}
	}
}
