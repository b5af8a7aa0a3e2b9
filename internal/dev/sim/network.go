package sim

import (
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
)

// message is a live batch or a catch-up. It stays on the network for good, so it
// can arrive late, twice or never.
type message struct {
	from   *device
	parts  [][]byte
	knows  stepSet
	vector folder.Vector // of the sender, for a catch-up
}

const (
	liveBytes = 1 << 20
	partBytes = 1 << 10
)

func (w *world) network(d *device, s Step) bool {
	switch s.verb {
	case "send":
		live := must(d.TakeLive(liveBytes))
		if live.Part != nil {
			w.messages = append(w.messages, message{from: d, parts: [][]byte{live.Part}, knows: d.knows})
		}
		return live.Part != nil
	case "offer":
		w.messages = append(w.messages, catchUp(d, w.devices[s.peer]))
		return true
	case "receive":
		n := len(w.messages)
		return n > 0 && w.receive(d, w.messages[n-1-s.number%n], d.merge)
	case "sync":
		return w.receive(d, catchUp(w.devices[s.peer], d), d.merge)
	case "crash":
		return w.receive(d, catchUp(w.devices[s.peer], d), func(parts []batch.Part) error { return w.mergeAndCrash(d, parts, s.number) })
	case "heal":
		w.heal()
		return true
	}
	return false
}

func catchUp(from, to *device) message {
	m := message{from: from, knows: from.knows, vector: from.Vector()}
	check(batch.SendChanges(from.store, to.Vector(), partBytes, func(part []byte) error {
		m.parts = append(m.parts, part)
		return nil
	}))
	return m
}

func (w *world) receive(d *device, m message, merge func([]batch.Part) error) bool {
	if m.from == d {
		return false
	}
	parts := make([]batch.Part, len(m.parts))
	for i, data := range m.parts {
		parts[i] = must(batch.Decode(data, w.time+d.skew))
	}
	before, origin := d.Vector(), d.origin
	err := merge(parts)
	if errors.Is(err, folder.ErrGap) {
		w.options.Tally.add("gap")
		return false
	}
	check(err)
	d.knows.join(m.knows)
	if d.process == nil {
		d.sweep++
	}
	after := d.Vector()
	repaired := after[origin] > before[origin] || after[d.origin] > before[d.origin]
	if repaired {
		w.noteRepair(d, m.vector != nil && m.vector.Covers(before))
	}
	if d.origin == origin {
		w.refreshCached(d)
	} else {
		shown := d.view
		d.TakeNews()
		w.refresh(d)
		w.oracle.checkLocalsStay(d, shown)
	}
	if repaired {
		w.oracle.noteRevivals(d)
	}
	return true
}

// noteRepair judges a change that d made on receiving. A sender that has
// reclaimed a record, and then got an older state of it from a restored backup,
// knows less than its vector says; d sends that record again. It also states a
// move again that many saves have pushed aside.
func (w *world) noteRepair(d *device, idle bool) {
	if idle && !w.oracle.forgetful() && !slices.ContainsFunc(w.oracle.files, (*file).restated) {
		fail(Idle, "%v had nothing that its peer lacked, yet made a change", d)
	}
	w.options.Tally.add("repair")
}

func (d *device) merge(parts []batch.Part) error { return d.Merge(parts...) }

// mergeAndCrash merges in pieces. If that takes more than the given number of
// commits, the daemon dies there, starts again and repeats the merge.
func (w *world) mergeAndCrash(d *device, parts []batch.Part, commits int) error {
	each := func(yield func(batch.Part, error) bool) {
		for i := 0; i < len(parts) && yield(parts[i], nil); i++ {
		}
	}
	killed := errors.New("killed")
	d.store.BeforeCommit = func() error {
		if commits--; commits < 0 {
			return killed
		}
		return nil
	}
	err := d.MergeInPieces(each)
	if d.store.BeforeCommit = nil; !errors.Is(err, killed) {
		return err
	}
	w.options.Tally.add("killed in a merge")
	w.boot(d)
	return d.MergeInPieces(each)
}

// maxRounds is well above the rounds that repairs and acknowledgements take.
const maxRounds = 12

// heal has all devices exchange changes, through one of them, until none is left.
func (w *world) heal() {
	hub := w.devices[w.oracle.now%len(w.devices)]
	for _, d := range w.devices {
		w.fetch(d)
	}
	for round := 0; w.exchange(hub); round++ {
		if round == maxRounds {
			fail(RepairEnds, "devices still make changes after %d rounds", maxRounds)
		}
	}
	w.checkConverged(hub)
	if o := w.oracle; o.forgetful() {
		o.healed = true
		o.judge(hub)
		o.healed = false
	}
}

func (w *world) exchange(hub *device) (sent bool) {
	pull := func(to, from *device) {
		if !to.Vector().Covers(from.Vector()) {
			sent = true
			w.receive(to, catchUp(from, to), to.merge)
		}
	}
	for _, d := range w.devices {
		pull(hub, d)
	}
	for _, d := range w.devices {
		pull(d, hub)
	}
	return sent
}
