package disk_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var (
	kills    = flag.Int("kills", 5, "how many times to kill a daemon")
	killSeed = flag.Uint64("seed", 1, "the seed of the load and of the moments of the kills")
)

const (
	workersPerDevice = 2
	longestLife      = 250 * time.Millisecond // under load, before the kill
	backlogChanges   = 40                     // that each worker of the survivor makes alone
	auditEvery       = 25                     // kills
)

// killRun is two devices under load, of which one is killed in each round.
type killRun struct {
	t       *testing.T
	folder  *movetest.Folder
	workers map[*movetest.Device][]*worker
	random  *rand.Rand
}

// Each round starts as the last survivor comes online with a backlog, so a kill
// hits local writes, live changes and a catch-up in either direction.
func TestKillLosesNoClosedFile(t *testing.T) {
	t.Logf("replay: scripts/killtest %d %d", *kills, *killSeed)
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir work; echo '*" + localSuffix + "' >.movefsignore")
	f.Converge()
	r := &killRun{t: t, folder: f, workers: map[*movetest.Device][]*worker{}, random: rand.New(rand.NewPCG(*killSeed, 0))}
	for _, d := range f.Devices {
		for i := range workersPerDevice {
			r.workers[d] = append(r.workers[d], &worker{
				dir: d.Path("work"), prefix: fmt.Sprint(d.Name, i, "-"), random: rand.New(rand.NewPCG(r.random.Uint64(), 0)),
				acknowledged: files{}, attempted: files{},
			})
		}
	}
	for kill := 1; kill <= *kills; kill++ {
		if r.random.IntN(2) == 0 {
			a, b = b, a
		}
		r.round(a, b)
		if kill%auditEvery == 0 || kill == *kills {
			t.Logf("%d kills, %d acknowledged changes, none lost", kill, r.audit())
		}
	}
}

func (r *killRun) round(victim, survivor *movetest.Device) {
	var killed atomic.Bool
	var load sync.WaitGroup
	for _, w := range r.workers[victim] {
		load.Go(func() {
			if err := w.run(func() bool { return false }); !killed.Load() {
				r.t.Errorf("before the kill: %v", err)
			}
		})
	}
	for _, w := range r.workers[survivor] {
		load.Go(func() {
			left := backlogChanges
			if err := w.run(func() bool { left -= count(killed.Load()); return left < 0 }); err != nil {
				r.t.Errorf("on the survivor: %v", err)
			}
		})
	}
	time.AfterFunc(time.Duration(r.random.Int64N(int64(longestLife))), func() {
		killed.Store(true)
		victim.Kill()
	})
	load.Wait()
	victim.AwaitExit()

	survivor.Pause() // or it would hand back what the victim lost
	victim.Start()
	for _, w := range r.workers[victim] {
		check(r.t, w.verify(w.dir))
	}
	if r.t.Failed() {
		r.t.FailNow()
	}
	survivor.Resume()
}

func count(happened bool) int {
	if happened {
		return 1
	}
	return 0
}

// audit checks that both devices hold every worker's shared files, have only their
// own local ones, and pass fsck. It returns how many changes were made.
func (r *killRun) audit() (changes int) {
	r.folder.Sync()
	r.expectSameSharedFiles()
	for _, d := range r.folder.Devices {
		for owner, workers := range r.workers {
			for _, w := range workers {
				if owner != d {
					w = w.asOthersSee()
				}
				check(r.t, w.verify(d.Path("work")))
			}
		}
		for _, w := range r.workers[d] {
			changes += w.changes
		}
		d.ExpectConflicts(0)
		d.CLI("fsck")
	}
	return changes
}

// expectSameSharedFiles also covers the temporary files that kills have left.
func (r *killRun) expectSameSharedFiles() {
	a, b := r.folder.Devices[0].Snapshot(), r.folder.Devices[1].Snapshot()
	for _, tree := range []movetest.Tree{a, b} {
		maps.DeleteFunc(tree, func(path, _ string) bool { return strings.HasSuffix(path, localSuffix) })
	}
	if !maps.Equal(a, b) {
		r.t.Fatalf("the devices differ:\n%v\n%v", files(a), files(b))
	}
}
