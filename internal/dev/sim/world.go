package sim

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
)

// world is the devices, the messages between them and the true time.
type world struct {
	options  Options
	oracle   *oracle
	devices  []*device
	messages []message
	time     folder.Time

	purges    []*node // of the trash, which were deleted for good
	linked    bool    // a file has had several names
	reindexed bool
	written   map[label]stepSet
	unlinked  []label // whose files have lost a name to a step
}

func (w *world) start(devices int) {
	w.time, w.written = 56*year, map[label]stepSet{}
	for i := range devices {
		d := &device{index: i, store: memstore.New()}
		w.devices = append(w.devices, d)
		w.boot(d)
		d.view = look(d, crdt.Root, "")
	}
}

func (w *world) step(s Step) {
	w.time += folder.Time(time.Second)
	d := w.devices[s.device]
	w.trace("%v\n", s)
	w.noteForThePast(d, s)
	if w.network(d, s) || w.upkeep(d, s) || w.operate(d, s) {
		w.options.Tally.add(string(s.verb))
	}
	w.oracle.now++
}

func (w *world) trace(format string, args ...any) {
	if w.options.Trace != nil {
		fmt.Fprintf(w.options.Trace, format, args...)
	}
}

// finish heals all partitions, and inspects one device closely.
func (w *world) finish() {
	w.trace("# In the end all devices exchange their changes.\n")
	rewound := w.rewindInFork()
	w.heal()
	w.checkDigests()
	if rewound != nil {
		rewound.checkNothingLost(w.devices[rewound.rewinder.index].view)
	}
	if w.oracle.hadLocals {
		w.trace("# Then they delete their local files.\n")
		for _, d := range w.devices {
			checkIndex(d)
			w.dropLocals(d)
		}
		w.checkConverged(w.devices[0])
	}
	w.checkPast(w.devices[(w.oracle.now+1)%len(w.devices)])
	w.fsck(w.devices[w.oracle.now%len(w.devices)])
	if w.options.Tally != nil {
		for _, c := range must(w.devices[0].Conflicts()) {
			w.options.Tally.add(string(c.Kind) + " conflict")
		}
	}
}

// upkeep takes the steps that are neither messages nor file operations.
func (w *world) upkeep(d *device, s Step) bool {
	switch s.verb {
	case "restart":
		before := d.view
		w.boot(d)
		w.refresh(d)
		checkSame(SoundIndex, "a restart", before, d.view)
	case "run":
		d.startProcess()
	case "exit":
		d.endProcess()
	case "backup":
		d.backup = &backup{d.store.Clone(), d.knows, slices.Clone(d.moments), d.expired}
	case "rollback":
		return w.rollBack(d)
	case "clock":
		d.skew, w.oracle.skewed = folder.Time(s.number-1970)*year-w.time, true
	case "late":
		d.late = true
	case "fetch":
		w.fetch(d)
	case "ack":
		check(d.Acknowledge())
	case "gc":
		w.reclaim(d, 0)
	case "expire":
		w.expirePast(d)
		w.reclaim(d, math.MaxInt64)
	case "fsck":
		w.fsck(d)
	default:
		return false
	}
	d.disturb()
	return true
}

func (w *world) rollBack(d *device) bool {
	if d.backup == nil {
		return false
	}
	d.store, d.knows, w.oracle.rolledBack = d.backup.store.Clone(), d.backup.knows, true
	d.rolledBackAt, d.moments, d.expired = w.oracle.now, slices.Clone(d.backup.moments), d.backup.expired
	w.boot(d)
	w.refresh(d)
	return true
}

func (w *world) fetch(d *device) {
	if d.late = false; d.behind() {
		check(d.Arrived(must(d.Wants("", wholeListing))))
		w.refreshCached(d)
		if d.behind() {
			fail(SoundIndex, "%v still wants %+v after all content arrived", d, d.Backlog())
		}
	}
}

func (w *world) reclaim(d *device, before folder.Time) {
	what := folder.Reclaiming{Before: before}
	for _, member := range w.devices {
		what.Members = append(what.Members, folder.DeviceID(member.String()))
	}
	result, _, err := d.Reclaim(what, "")
	check(err)
	if result.Records > 0 {
		w.oracle.reclaimed = true
		w.options.Tally.add("records reclaimed")
		shown := d.view
		w.refreshCached(d)
		checkSame(StaysGone, "reclaiming", shown, d.view)
	}
}

// refresh reads what d shows now, and judges it.
func (w *world) refresh(d *device) {
	w.list(d)
	w.oracle.judge(d)
}

func (w *world) list(d *device) {
	d.view = look(d, crdt.Root, "")
	w.trace("\t%v shows %v\n", d, d.view)
	checkLinks(d.view)
	d.remember()
}

// refreshCached is refresh after a change that the mount did not ask for.
func (w *world) refreshCached(d *device) {
	before := d.view
	w.refresh(d)
	d.disturb()
	w.oracle.checkLocalsStay(d, before)
	checkAnnounced(d, before, d.TakeNews().Changes)
}

func (w *world) fsck(d *device) {
	checkLookups(d)
	checkIndex(d)
	shown, trash := d.view, look(d, crdt.Trash, folder.TrashName)
	check(d.Reindex())
	w.reindexed = true
	d.TakeNews()
	w.refresh(d)
	checkSame(SoundIndex, "rebuilding the index", shown, d.view)
	checkSame(SoundIndex, "rebuilding the index", trash, look(d, crdt.Trash, folder.TrashName))
}
