package disk

import (
	"syscall"
	"testing"
)

func TestRoomIsCountedInFragments(t *testing.T) {
	room := roomFrom(&syscall.Statfs_t{Bsize: 1 << 20, Frsize: 4096, Blocks: 100, Bavail: 10, Files: 7, Ffree: 3})
	if want := (Room{Free: 40960, Total: 409600, FreeFiles: 3}); room != want {
		t.Fatalf("got %+v, want %+v", room, want)
	}
}
