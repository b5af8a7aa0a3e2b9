package replica

import (
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/folder/record"
)

// lose deletes every second key of a table, and opens the replica as after a salvage.
func (d *device) lose(table string) {
	must(d.t, d.do(func() error {
		var keys []string
		must(d.t, d.records.Scan(table, table, func(key string, _ []byte) bool { keys = append(keys, key); return true }))
		for i := 0; i < len(keys); i += 2 {
			d.records.Delete(keys[i])
		}
		return d.records.Commit()
	}))
	d.options.Damage = Salvaged
	d.restart()
	d.options.Damage = Sound
}

func TestALargeMendThatACrashInterruptedIsFinishedAtTheNextStart(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	names := a.bulky()
	b.pull(a)
	b.lose(record.FileTable)
	b.write("unsent", "1")
	if b.restart(); !b.Mending().Pending() || len(b.names()) > len(names) {
		t.Fatal("a restart hides the loss")
	}
	in := incoming{r: b.Replica, id: 7}
	must(t, in.receive(stream(a.changesFor(b))))
	must(t, b.do(func() error { return b.put(stagedKey, []byte{0, 0, 0, 0, 0, 0, 0, 7}) }))
	if b.restart(); b.Mending().Pending() {
		t.Error("it still waits for a member")
	}
	a.pull(b)
	for _, d := range []*device{a, b} {
		d.wantNames(slices.Sorted(slices.Values(append(names, "unsent")))...)
		d.wantNothingStaged()
	}
}

func TestASalvageGivesUpAStagedCatchUpThatHasLostParts(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	names := a.bulky()
	in := incoming{r: b.Replica, id: 7}
	must(t, in.receive(stream(a.changesFor(b))))
	must(t, b.do(func() error { return b.put(stagedKey, []byte{0, 0, 0, 0, 0, 0, 0, 7}) }))
	b.lose(stagedTable)
	b.wantNothingStaged()
	b.pull(a)
	b.wantNames(names...)
}

func TestContentWhoseWantWasLostIsWantedAgain(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	a.write("f", "1")
	b.pull(a)
	b.lose(record.WantTable)
	if files, _ := b.Backlog(); files != 1 {
		t.Errorf("%d files are wanted", files)
	}
}
