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
	const parts = "../../folder/"
	return []mutant{
		{"the name goes to whichever entry came last", Converge, parts + "index/slots.go",
			"return cmp.Or(b.Place().Stamp.Compare(a.Place().Stamp), b.ID.Compare(a.ID))", "return cmp.Or(0)"},
		{"a directory's subdirectories are not counted down", ValidTree, parts + "record/directory.go",
			"dir.Subdirs += step", "dir.Subdirs += max(step, 0)"},
		{"cycles are not broken", NothingLost, parts + "merge/repair.go",
			"range r.tx.Tree().Settle() {", "range []crdt.Undo{} {"},
		{"a delete removes an edit that it had not seen", NothingLost, parts + "merge/repair.go",
			"e.UnseenMove() || r.holdsUnseenVersion(e) ||", "e.UnseenMove() ||"},
		{"a delete removes a move that it had not seen", NothingLost, parts + "merge/repair.go",
			"e.UnseenMove() || r.holdsUnseenVersion(e) ||", "r.holdsUnseenVersion(e) ||"},
		{"a write replaces versions that it had not seen", NothingLost, parts + "edit/versions.go",
			"if !v.Dropped() && !next.replaces(base, &v) {", "if base == nil {"},
		{"_conflicts shows the current version too", OneCopy, parts + "view/items.go",
			"shown = append(shown, x.Current().Content)", ""},
		{"a restored backup keeps what was reclaimed", StaysGone, parts + "merge/behind.go",
			"if a.sent != nil {\n\t\ta.drop", "if false {\n\t\ta.drop"},
		{"a repair is made again by whoever receives it", RepairEnds, parts + "merge/join.go",
			"a.index.EntryChanged(e)\n", "a.index.EntryChanged(e)\nif len(r.Entry.Marks) > 0 {\na.tx.Touch(e)\n}\n"},
		{"the earlier move of a cycle is undone", LaterWins, "../../../crdt/settle.go",
			"if compareInForce(n, latest) > 0 {", "if compareInForce(n, latest) < 0 {"},
		{"a compensation is a new move with a new stamp", LaterWins, parts + "merge/repair.go",
			"r.repaired(r.tx.Entry(undo.Node))",
			"e := r.tx.Entry(undo.Node)\nif to := e.Place(); to.Name != \"\" {\n" +
				"_, _ = e.AddMove(r.tx.Tree(), folder.Name{Dir: to.Parent, Name: to.Name}, r.tx.Clock.Next())\n}\nr.repaired(e)"},
		{"a catch-up is repaired record by record", Idle, parts + "merge/merge.go",
			"a.join(r)\n", "a.join(r)\nif r.Entry != nil {\na.repairer.spareUnseenWork(a.tx.Entry(record.KeyID(r.Key)))\n}\n"},
		{"deleting a name uncovers the entry that lost it", LocalEffect, parts + "edit/outcomes.go",
			"o.recordClash(s.deleted, false)", ""},
		{"arrived content is not announced", FreshCache, parts + "wants/wants.go",
			"x.StandIn = nil\n\t\t}\n\t\tt.tx.Keep(x)", "x.StandIn = nil\n}"},
		{"a record's old changes stay in the index", SoundIndex, parts + "txn/changes.go",
			"tx.Remove(record.DotKey(d))", "_ = d"},
		{"keeping the other one also deletes what is beside it", NothingLost, parts + "resolve/resolve.go",
			"if replace && rival != nil", "if beside := r.index.Holder(folder.Name{Dir: slot.Dir, Name: \"a\"}); replace && beside != nil && !beside.IsDir() {\n" +
				"r.editor.Delete(beside, folder.Caller{})\nrival = nil\n}\nif replace && rival != nil"},
		{"deleting a file drops an equal one that _conflicts keeps", NothingLost, parts + "edit/outcomes.go",
			"case kept:\n", "case kept && (withGuests || loser.IsDir() || o.tx.File(loser.File).Current().Content.Size > 0):\n"},
		{"a hard link ignores a move from elsewhere", LaterWins, parts + "merge/join.go",
			"if e.Exists() && (e.Kind", "if e.Exists() && (e.IsHardLink() && r.Entry.Moves[0].Parent.Time != 2 || e.Kind"},
		{"an old file that is renamed over another counts as a save", LocalEffect, parts + "edit/save.go",
			"(justMade || s.seen == nil || made.Compare(s.seen.Stamp) > 0)", "true"},
		{"a name that is given back after more than 5 s makes a save", LocalEffect, parts + "edit/recent.go",
			"d.by == by.Sweep && within(d.at, now)", "d.by == by.Sweep"},
		{"a save beats a concurrent move", LaterWins, parts + "edit/save.go",
			"sv.index.EntryChanged(e)\n\tsv.keepPlace(e)", "sv.index.EntryChanged(e)\nsv.moves.restate(e, record.Automatic)"},
		{"a local file keeps a deleted directory alive", Idle, parts + "merge/repair.go",
			" && !goes && !child.IsLocal()", " && !goes"},
		{"each piece of a merge replaces the before-images of the last", ExactPast, parts + "timeline/log.go",
			"if l.continues {", "if false {"},
		{"a rewind leaves what was added since", Rewinds, parts + "rewind/strays.go",
			"if inside && f.suspects[id] {", "if inside && f.suspects[id] && e.IsDir() {"},
		{"local files are dropped with their directory", LocalKept, parts + "local/local.go",
			"k.Bury(child, folder.JoinPath(dir.Place().Name, child.Place().Name)).Flags = record.WithDirectory", "k.Drop(child)"},
		{"a delete of a directory is taken back for nothing once it was repaired", StaysGone, parts + "merge/repair.go",
			"e.UnseenMove() || r.holdsUnseenVersion(e) ||", "e.UnseenMove() || e.IsDir() && len(e.Node.Marks()) == 1 && e.Place().Stamp.Origin != r.tx.Config.Origin || r.holdsUnseenVersion(e) ||"},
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
