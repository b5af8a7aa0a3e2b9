package fs_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var (
	watchSeed  = flag.Uint64("watch-seed", 0, "replay the changes of TestEventsDisturbNobody")
	watchSteps = flag.Int("watch-steps", 300, "the number of changes in TestEventsDisturbNobody")
)

// TestEventsDisturbNobody has another device churn a few names, while local threads
// look at them, use names of their own beside them, and stay in a directory that moves.
func TestEventsDisturbNobody(t *testing.T) {
	seed := *watchSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("replay with: go test ./fs -run EventsDisturbNobody -watch-seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	a, b := mountPair(t)
	a.sh("mkdir p q p/home0; echo text >p/steady; echo text >p/home0/inside")
	b.pull(a)
	b.watch(".", "p", "q", "p/home0", "p/steady")
	home := b.open("p/home0", unix.O_PATH)
	names := []string{"p/x", "p/y", "q/x", "q/y", "p/x/x", "q/y/y"}
	homes := []string{"p/home0", "p/home1", "q/home0"}

	var done atomic.Bool
	var locals sync.WaitGroup
	repeat := func(step func() error) {
		locals.Go(func() {
			for !done.Load() {
				if err := step(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	repeat(func() error { return lookForPhantoms(b, slices.Concat(names, homes)) })
	repeat(func() error { return errors.Join(errorOf(os.Stat(b.path("p/steady"))), useOwnName(int(home.Fd()))) })
	at := homes[0]
	for i := 0; i < *watchSteps && !t.Failed(); i++ {
		name, other := a.path(names[random.IntN(len(names))]), a.path(names[random.IntN(len(names))])
		switch random.IntN(8) { // a change that the tree does not allow is left out
		case 0:
			_ = os.Mkdir(name, 0o755)
		case 1:
			_ = os.WriteFile(name, []byte(fmt.Sprint(i)), 0o644)
		case 2:
			_ = os.RemoveAll(name)
		case 3, 4:
			_ = unix.Rename(name, other)
		case 5:
			a.write("p/steady", fmt.Sprint(i))
		case 6:
			_ = os.Chmod(name, 0o755)
		case 7:
			next := homes[random.IntN(len(homes))]
			a.rename(at, next)
			at = next
		}
		if random.IntN(3) > 0 {
			b.receive(a)
		}
	}
	done.Store(true)
	locals.Wait()
	b.pull(a)
	expect(t, "the path of the directory that moved", location(home), b.path(at))
	for _, name := range append(names, homes...) {
		expect(t, name+" exists", b.exists(name), a.exists(name))
	}
	if mine, theirs := must(movetest.ReadTree(b.dir)), must(movetest.ReadTree(a.dir)); !maps.Equal(mine, theirs) {
		t.Errorf("b shows %v\na shows %v", mine, theirs)
	}
}

// lookForPhantoms knows them by the top bit of the inode number, which no file has.
func lookForPhantoms(d *device, names []string) error {
	for _, name := range names {
		var stat unix.Stat_t
		err := unix.Lstat(d.path(name), &stat)
		switch {
		case err == nil && stat.Ino>>63 != 0:
			return fmt.Errorf("%s is a phantom", name)
		case errors.Is(err, unix.ESTALE): // with or without events, while the kernel carries a directory to its new parent
		case err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.ENOTDIR):
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func useOwnName(dir int) error {
	var stat unix.Stat_t
	return errors.Join(unix.Fstatat(dir, "inside", &stat, 0), unix.Symlinkat("target", dir, "own"),
		unix.Fstatat(dir, "own", &stat, unix.AT_SYMLINK_NOFOLLOW), unix.Unlinkat(dir, "own", 0))
}
