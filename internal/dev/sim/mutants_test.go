package sim

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var runMutants = flag.Bool("mutants", false, "build the merge code with one fault at a time, and expect the simulator to fail")

// mutant is one fault in the merge code, and the rule that must catch it.
type mutant struct {
	name     string
	rule     Rule
	file     string
	old, new string
}

func mutants() []mutant {
	return []mutant{
		{"the name goes to whichever entry came last", Converge, "../../folder/index.go",
			"return cmp.Or(b.place().Stamp.Compare(a.place().Stamp), b.id.Compare(a.id))", "return cmp.Or(0)"},
		{"a directory's subdirectories are not counted down", ValidTree, "../../folder/index.go",
			"dir.subdirs += step", "dir.subdirs += max(step, 0)"},
		{"cycles are not broken", NothingLost, "../../folder/repair.go",
			"if f.tx.merging {", "if true {"},
		{"a delete removes an edit that it had not seen", NothingLost, "../../folder/repair.go",
			"e.unseenMove() || f.holdsUnseenVersion(e) ||", "e.unseenMove() ||"},
		{"a delete removes a move that it had not seen", NothingLost, "../../folder/repair.go",
			"e.unseenMove() || f.holdsUnseenVersion(e) ||", "f.holdsUnseenVersion(e) ||"},
		{"a write replaces versions that it had not seen", NothingLost, "../../folder/write.go",
			"if !v.dropped() && (replacing == nil || v.content != replacing.content) {", "if replacing == nil {"},
		{"_conflicts shows the current version too", OneCopy, "../../folder/conflict_items.go",
			"shown = append(shown, *x.current())", ""},
		{"a restored backup keeps what was reclaimed", StaysGone, "../../folder/merge.go",
			"f.dropReclaimed(sent)", ""},
		{"a repair is made again by whoever receives it", RepairEnds, "../../folder/merge.go",
			"	f.changed(e)\n", "	f.changed(e)\n	if len(s.marks) > 0 {\n		f.touch(e)\n	}\n"},
		{"the earlier move of a cycle is undone", LaterWins, "../../../crdt/settle.go",
			"if compareInForce(n, latest) > 0 {", "if compareInForce(n, latest) < 0 {"},
		{"a compensation is a new move with a new stamp", LaterWins, "../../folder/repair.go",
			"f.repaired(f.entry(undo.Node))",
			"e := f.entry(undo.Node)\nf.repaired(e)\nif to := e.place(); to.Name != \"\" {\nf.addMove(e, Name{to.Parent, to.Name}, f.now())\n}"},
		{"a catch-up is repaired record by record", Idle, "../../folder/merge.go",
			"			f.mergeRecord(r)\n", "			f.mergeRecord(r)\n			if r.entry != nil {\n				f.spareUnseenWork(f.entry(idAt(r.key[1:])))\n			}\n"},
		{"deleting a name uncovers the entry that lost it", LocalEffect, "../../folder/remove.go",
			"	f.recordClash(e)\n", ""},
		{"arrived content is not announced", FreshCache, "../../folder/wants.go",
			"f.tx.announce = true", ""},
		{"a record's old changes stay in the index", SoundIndex, "../../folder/record.go",
			"f.remove(dotKey(d))", "_ = d"},
	}
}

// TestMutants always checks that each fault still applies to the source. With
// -mutants it builds them too, which is too slow for every run.
func TestMutants(t *testing.T) {
	for _, m := range mutants() {
		t.Run(m.name, func(t *testing.T) {
			source, err := os.ReadFile(m.file)
			if err != nil {
				t.Fatal(err)
			}
			if n := strings.Count(string(source), m.old); n != 1 {
				t.Fatalf("%s has %q %d times; update the mutant", m.file, m.old, n)
			}
			if *runMutants {
				m.mustBeCaught(t, strings.Replace(string(source), m.old, m.new, 1))
			}
		})
	}
}

func (m mutant) mustBeCaught(t *testing.T, source string) {
	original, err := filepath.Abs(m.file)
	if err != nil {
		t.Fatal(err)
	}
	mutated, overlay := filepath.Join(t.TempDir(), "mutated.go"), filepath.Join(t.TempDir(), "overlay.json")
	replace, _ := json.Marshal(map[string]map[string]string{"Replace": {original: mutated}}) // strings always encode
	for path, data := range map[string][]byte{mutated: []byte(source), overlay: replace} {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	out, _ := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-overlay", overlay, "-run", "^TestRandomHistories$", ".",
		"-args", "-histories", "20000", "-rule", string(m.rule)).CombinedOutput() // it is meant to fail
	caught := regexp.MustCompile(`scripts/simulate 1 (\d+)\s+step \d+ breaks ` + string(m.rule)).FindSubmatch(out)
	if caught == nil {
		t.Fatalf("no history breaks %s:\n%s", m.rule, out)
	}
	t.Logf("seed %s breaks %s", caught[1], m.rule)
}
