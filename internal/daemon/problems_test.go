package daemon

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/store"
)

func TestOnlyALackOfRoomIsCalledAFullDisk(t *testing.T) {
	for _, c := range []struct {
		cause    error
		kind     control.ProblemKind
		nextStep string
	}{
		{syscall.ENOSPC, control.DiskFull, "movefs gc"},
		{syscall.EDQUOT, control.DiskFull, "movefs gc"},
		{store.ErrDamaged, control.StoreDamaged, "movefs fsck --repair"},
		{syscall.EIO, control.StoreFailed, "movefs export"},
		{syscall.EROFS, control.StoreFailed, "mount it again"},
	} {
		problems := storeProblems(fmt.Errorf("cannot write: %w", c.cause))
		if len(problems) != 1 || problems[0].Kind != c.kind ||
			!strings.Contains(problems[0].Message, c.cause.Error()) || !strings.Contains(problems[0].Message, c.nextStep) {
			t.Errorf("%v gives %+v", c.cause, problems)
		}
	}
}
