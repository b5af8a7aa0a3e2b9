package damage_test

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

var (
	rounds = flag.Int("rounds", 12, "how many times to damage a state directory")
	seed   = flag.Uint64("seed", 1, "chooses the damage")
)

// specimen is a saved state directory, and what it holds.
type specimen struct {
	name           string
	device, member *movetest.Device // the member is nil for a device that is alone
	state          string
	files          []string // of the state, relative to it
	packs          string   // the bytes of its packs

	want    movetest.Tree
	synced  movetest.Tree   // what the member has too
	written map[string]bool // every text that a file ever had
}

// makeSpecimens lets a device work over three runs, and saves its state after a kill
// and after a clean stop. A member, if it has one, misses the last run.
func makeSpecimens(t *testing.T, f *movetest.Folder, name string, withMember bool) []specimen {
	d := f.Start(name)
	s := specimen{device: d, written: map[string]bool{"": true}}
	note := func() movetest.Tree {
		tree := d.Tree()
		for _, text := range tree {
			s.written[text] = true
		}
		return tree
	}
	writeFiles(t, d, "old", 40)
	writeLarge(t, d, "old/large")
	d.Sh("ln old/f0 link; ln -s old/f1 symlink")
	if note(); withMember {
		s.member = f.Join(name+"-member", d)
	}
	d.Stop()
	d.Start()
	writeFiles(t, d, "old/inner", 30)
	note()
	d.Sh("echo edited >old/f2; mv old/f3 moved; rm old/f4 old/f5 .trash/old/f5")
	if tree := note(); withMember {
		f.Sync(d, s.member)
		s.member.Stop()
		s.synced = tree
		saveState(f, s.member, s.member.State+".saved")
	}
	d.Stop()
	d.Start()
	writeFiles(t, d, "new", 20)
	writeLarge(t, d, "new/large")
	d.Sh("echo again >old/f6; mkdir new/empty; mv old/f7 new/moved; sync old/f6")
	s.want = note()
	d.Kill()
	killed := s.saved(t, f, "killed")
	d.Start()
	d.Stop()
	return []specimen{killed, s.saved(t, f, "stopped")}
}

// saveState leaves out the ballast, which has no meaning and would slow each round.
func saveState(f *movetest.Folder, d *movetest.Device, to string) {
	f.Run("bash", "-ec", `cp -a --sparse=always "$0" "$1"; rm -f "$1"/{ballast,control.sock}`, d.State, to)
}

func (s specimen) saved(t *testing.T, f *movetest.Folder, how string) specimen {
	s.name, s.state = s.device.Name+", "+how, s.device.State+"."+how
	saveState(f, s.device, s.state)
	s.files = filesIn(t, s.state)
	for _, file := range s.files {
		if filepath.Ext(file) == ".pack" {
			data, err := os.ReadFile(filepath.Join(s.state, file))
			must(t, err)
			s.packs += string(data)
		}
	}
	return s
}

func filesIn(t *testing.T, dir string) (files []string) {
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files = append(files, path)
		}
		return err
	}))
	return files
}

func TestDamageAnywhere(t *testing.T) {
	f := movetest.New(t)
	specimens := slices.Concat(makeSpecimens(t, f, "alone", false), makeSpecimens(t, f, "paired", true))
	outcomes := map[string]int{}
	for i := range *rounds {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			r := round{t: t, Folder: f, Rand: rand.New(rand.NewPCG(*seed, uint64(i))), specimen: specimens[i%len(specimens)]}
			defer func() {
				if t.Failed() {
					t.Logf("%s\nReplay with: go test ./test/damage -run 'TestDamageAnywhere/^%d$' -rounds=%d -seed=%d", &r.story, i, i+1, *seed)
				}
			}()
			outcomes[r.run(i/len(specimens))]++
		})
	}
	t.Logf("seed %d: %v", *seed, outcomes)
}

// round is one fault in one file, and its repair.
type round struct {
	t *testing.T
	*movetest.Folder
	*rand.Rand
	specimen
	story strings.Builder
}

// run returns a word for how much was lost.
func (r *round) run(turn int) string {
	defer r.device.Kill()
	r.restore(r.device, r.state)
	if r.member != nil {
		defer r.member.Kill()
		r.restore(r.member, r.member.State+".saved")
		r.member.Serve()
	}
	file, running := r.chooseFile(turn), r.IntN(4) == 0
	if running {
		r.device.Serve()
	}
	kind, at := []fault{flipBit, zeroBlock, cutTail}[r.IntN(3)], r.Float64()
	fmt.Fprintf(&r.story, "%s, running %t: %s at %.3f of %s\n", r.name, running, kind, at, file)
	if _, err := os.Stat(filepath.Join(r.device.State, file)); err == nil { // a start replaces some files
		kind.apply(r.t, filepath.Join(r.device.State, file), at)
	}

	repair := r.command(r.device, "fsck", "--repair")
	if r.member != nil {
		if !running {
			r.device.Serve()
		}
		ctx, cancel := context.WithTimeout(r.t.Context(), movetest.Patience/4)
		defer cancel()
		fmt.Fprintf(&r.story, "wait: %v\n", r.device.Client().Wait(ctx))
	}
	got, exported := r.export(r.device)
	r.expectNothingWrong(got)
	inPack := strings.HasPrefix(file, "packs/")
	lost := r.expectNoSilentGap(got, repair, inPack)
	if r.member != nil {
		r.expectMended(got)
	}
	if !inPack && !exported {
		r.t.Error("the export after a repair failed")
	}
	if !inPack && repair.Code != 0 && r.command(r.device, "fsck").Code != 0 {
		r.t.Error("a problem outlasts the repair")
	}
	switch {
	case lost:
		return "lost something"
	case strings.Contains(repair.Stdout, "Repaired:"):
		return "repaired"
	}
	return "harmless"
}

// chooseFile takes each file in turn, and between those one of the store's at random.
func (r *round) chooseFile(turn int) string {
	if turn%3 == 2 {
		return r.files[turn/3%len(r.files)]
	}
	stored := slices.DeleteFunc(slices.Clone(r.files), func(file string) bool {
		return !slices.Contains([]string{".sst", ".pack"}, filepath.Ext(file)) && filepath.Dir(file) != "journal" && file != "db/MANIFEST"
	})
	return stored[r.IntN(len(stored))]
}

func (r *round) restore(d *movetest.Device, saved string) {
	must(r.t, os.RemoveAll(d.State))
	r.Run("cp", "-a", "--sparse=always", saved, d.State)
}

// command runs movefs on a device's state, and fails the round if that crashes.
func (r *round) command(d *movetest.Device, verb string, args ...string) movetest.Result {
	result := r.Try("movefs", append([]string{verb, "--state", d.State}, args...)...)
	fmt.Fprintf(&r.story, "$ %s on %s: status %d\n%s%s", verb, d.Name, result.Code, result.Stdout, result.Stderr)
	if result.Code != 0 && result.Code != 1 {
		r.t.Fatalf("movefs %s crashed", verb)
	}
	return result
}

// export calls a running daemon directly, which saves starting a process.
func (r *round) export(d *movetest.Device) (tree movetest.Tree, whole bool) {
	into := r.Path("exported")
	must(r.t, os.RemoveAll(into))
	if d.Running() {
		copied, err := d.Client().Export(r.t.Context(), control.Selection{}, into, func(control.Progress) {})
		fmt.Fprintf(&r.story, "export on %s: %v %q\n", d.Name, err, copied.Failures)
		whole = err == nil && len(copied.Failures) == 0
	} else {
		whole = r.command(d, "export", into).Code == 0
	}
	tree, err := movetest.ReadTree(into)
	must(r.t, err)
	return tree, whole
}

func rescued(path string) bool { return strings.HasPrefix(path, "_conflicts/recovered-") }

func (r *round) expectNothingWrong(got movetest.Tree) {
	for path, text := range got {
		if target, isNote := strings.CutPrefix(text, "-> ../"); isNote && filepath.Dir(path) == "_conflicts" && got[target] != "" {
			continue // a delete whose record was lost is taken back, with the usual note
		}
		// Where nothing tells any more what a file consisted of, it is rescued as it lay in the pack.
		if !r.written[text] && text != "/" && (!rescued(path) || !strings.Contains(r.packs, text)) {
			r.t.Errorf("%s has bytes that nobody wrote: %.40q", path, text)
		}
	}
}

// expectNoSilentGap reports whether a file is not as it was. Unless a pack was hit its
// content must be elsewhere, and otherwise the file must have been named.
func (r *round) expectNoSilentGap(got movetest.Tree, repair movetest.Result, inPack bool) (lost bool) {
	texts := slices.Collect(maps.Values(got))
	for path, text := range r.want {
		if got[path] == text {
			continue
		}
		lost = true
		named := strings.Contains(repair.Stdout, path) || r.want["link"] == text && strings.Contains(repair.Stdout, "old/f0")
		switch {
		case repair.Code == 0:
			r.t.Errorf("%s is lost, and fsck succeeded", path)
		case inPack && !named:
			r.t.Errorf("%s is lost, and fsck did not name it", path)
		case text == "/" || strings.HasPrefix(text, "-> "): // an empty directory or a symlink is only its records
		case !inPack && !slices.Contains(texts, text):
			r.t.Errorf("the content of %s is nowhere", path)
		}
	}
	return lost
}

// expectMended checks that all that the member had is back, once, and that the two agree.
func (r *round) expectMended(got movetest.Tree) {
	for path, text := range r.synced {
		if r.want[path] == text && got[path] != text {
			r.t.Errorf("%s did not come back from the member", path)
		}
	}
	copies := map[string]int{}
	for _, text := range got {
		copies[text]++
	}
	for path, text := range got {
		if rescued(path) && copies[text] > 1 {
			r.t.Errorf("%s is a duplicate", path)
		}
	}
	theirs, _ := r.export(r.member)
	for path, text := range got {
		if theirs[path] != text {
			r.t.Errorf("the member has another %s", path)
		}
	}
	for path, text := range r.synced {
		if r.want[path] == text && theirs[path] != text {
			r.t.Errorf("the member has lost %s", path)
		}
	}
}
