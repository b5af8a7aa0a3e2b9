package engine_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/internal/folder/mend"
	"github.com/movefs/movefs/internal/folder/merge"
)

var damageSeeds = flag.Int("damage-seeds", 40, "how many histories each test of mending damages")

// mishap is two devices with a random past, one of which is about to be damaged.
type mishap struct {
	*world
	*rand.Rand
	a, b  *device
	older *memstore.Store // a's keys at an earlier time
	made  int
}

// eachMishap runs a subtest for each seed, so that -run replays one.
func eachMishap(t *testing.T, test func(t *testing.T, m *mishap)) {
	for seed := range uint64(*damageSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &mishap{world: newWorld(t), Rand: rand.New(rand.NewPCG(seed, 0))}
			m.a, m.b = m.device("a"), m.device("b")
			for round := range 4 {
				m.work([]*device{m.a, m.b}[m.IntN(2)], 12)
				m.sync(m.a, m.b)
				if round == 1 {
					m.older = m.a.storage.Clone()
				}
				if m.IntN(3) == 0 {
					m.reclaim()
				}
			}
			test(t, m)
		})
	}
}

func (m *mishap) reclaim() {
	for _, d := range []*device{m.a, m.b} {
		_, _, err := d.Reclaim(folder.Reclaiming{Members: []folder.DeviceID{"a", "b"}, Before: m.now}, "")
		must(m.t, err)
	}
}

// work makes random changes. Those that the folder refuses do not matter.
func (m *mishap) work(d *device, changes int) {
	for range changes {
		var dirs, files []string
		for path, text := range d.files() {
			if text == "/" {
				dirs = append(dirs, path+"/")
			} else {
				files = append(files, path)
			}
		}
		dirs = append(dirs, "")
		slices.Sort(dirs)
		slices.Sort(files)
		m.made++
		fresh, text := d.at(fmt.Sprint(dirs[m.IntN(len(dirs))], "n", m.made)), fmt.Sprint("text ", m.made)
		choice := m.IntN(8)
		if choice < 3 || len(files) == 0 {
			must(m.t, d.write(fresh, text))
			continue
		}
		switch old := files[m.IntN(len(files))]; choice {
		case 3:
			_, _ = d.Create(fresh.Dir, fresh.Name, folder.NewFile{Kind: folder.Directory, Mode: 0o755})
		case 4:
			_ = d.write(d.at(old), text)
		case 5:
			_, _ = d.Rename(d.at(old), fresh, 0, folder.Caller{})
		case 6:
			_ = d.removeAll(d.at(old), 0)
		case 7:
			_, _ = d.Link(d.stat(old).ID, fresh.Dir, fresh.Name, folder.Caller{})
		}
	}
}

// files returns the text at each path outside _conflicts, or "/" for a directory.
func (d *device) files() map[string]string {
	all := d.everything()
	maps.DeleteFunc(all, func(path, _ string) bool { return strings.HasPrefix(path, folder.ConflictsName) })
	return all
}

func (d *device) everything() map[string]string {
	all := map[string]string{}
	var walk func(dir folder.NodeID, above string)
	walk = func(dir folder.NodeID, above string) {
		for _, e := range d.list(dir) {
			path := folder.JoinPath(above, e.Name)
			if all[path] = d.w.texts[e.Attr.Content]; e.Attr.Kind == folder.Directory {
				all[path] = "/"
				walk(e.Attr.ID, path)
			}
		}
	}
	walk(crdt.Root, "")
	return all
}

func keysOf(s *memstore.Store) (keys []string) {
	_ = s.Scan("", "", func(key string, _ []byte) bool { keys = append(keys, key); return true })
	return keys
}

// damage loses a run of d's keys, as a bad block does. With older, they go back to that.
func (m *mishap) damage(d *device, older *memstore.Store) {
	keys := slices.Compact(slices.Sorted(slices.Values(append(keysOf(d.storage), keysOf(older)...))))
	from := m.IntN(len(keys))
	for _, key := range keys[from:min(len(keys), from+1+m.IntN(40))] {
		if value, _ := older.Get(key); value != nil {
			d.storage.Set(key, value)
		} else {
			d.storage.Delete(key)
		}
	}
	must(m.t, d.storage.Commit())
}

func (m *mishap) rebuild(d *device) []mend.Casualty {
	must(m.t, mend.Forget(d.storage))
	must(m.t, d.storage.Commit())
	*d = *m.open(d.name, d.storage, nil)
	lost, err := d.Recovery().Rebuild()
	must(m.t, err)
	m.expectSound(d)
	return lost
}

func (d *device) partsFor(since folder.Vector) merge.Parts {
	parts := d.catchUp(since)
	return func(yield func(batch.Part, error) bool) {
		for i := 0; i < len(parts) && yield(batch.Decode(parts[i], d.w.now)); i++ {
		}
	}
}

func (m *mishap) rejoin(d, from *device) {
	_, err := d.Recovery().Rejoin(from.partsFor(d.Vector()))
	must(m.t, err)
}

func (m *mishap) expectSound(d *device) {
	m.t.Helper()
	if problems, err := d.Check(nil); err != nil || len(problems) > 0 {
		m.t.Fatalf("%s: %v %q", d.name, err, problems)
	}
}

func (d *device) digest() folder.Digest {
	digest, err := engine.Digest(d.storage)
	must(d.w.t, err)
	return digest
}

// expectAgreed syncs and reclaims, and returns what a, b and a new member all show.
func (m *mishap) expectAgreed() map[string]string {
	m.t.Helper()
	m.sync(m.a, m.b)
	m.reclaim()
	joiner := m.device("c")
	joiner.pull(m.a)
	m.sync(m.a, m.b, joiner)
	for _, d := range []*device{m.b, joiner} {
		if m.expectSound(d); !maps.Equal(m.a.everything(), d.everything()) || m.a.digest() != d.digest() {
			m.t.Fatalf("a has %v\n%v\n%s has %v\n%v", m.a.digest(), m.a.everything(), d.name, d.digest(), d.everything())
		}
	}
	m.expectSound(m.a)
	return m.a.everything()
}

func (m *mishap) expectFiles(got, want map[string]string) {
	m.t.Helper()
	for path, text := range want {
		if got[path] != text {
			m.t.Fatalf("%s has %q, want %q\n%v", path, got[path], text, got)
		}
	}
}

// rescue does what the owner of the chunks does for the texts that no record names.
func (m *mishap) rescue(d *device, files map[string]string) {
	named := map[chunk.Ref]bool{{}: true, m.ref("/"): true}
	must(m.t, engine.Versions(d.storage, func(_ folder.NodeID, _ folder.Stamp, content chunk.Ref) error { named[content] = true; return nil }))
	for _, text := range slices.Sorted(maps.Values(files)) {
		if ref := m.ref(text); !named[ref] {
			named[ref] = true
			must(m.t, d.Recovery().Rescue([]chunk.Ref{ref}, 0, 0, false))
		}
	}
}

func (m *mishap) expectTexts(got, want map[string]string) {
	m.t.Helper()
	for path, text := range want {
		if !slices.Contains(slices.Collect(maps.Values(got)), text) && text != "/" {
			m.t.Fatalf("the content of %s is nowhere in\n%v", path, got)
		}
	}
}

func TestAMemberGivesBackAllThatWasLostAndNoDuplicateStays(t *testing.T) {
	eachMishap(t, func(t *testing.T, m *mishap) {
		want := m.a.everything()
		m.damage(m.a, memstore.New())
		lost := m.rebuild(m.a)
		m.rescue(m.a, want)
		m.rejoin(m.a, m.b)
		if remaining, err := m.a.Recovery().Remaining(lost); err != nil || len(remaining) > 0 {
			t.Errorf("%v remain lost, %v", remaining, err)
		}
		got := m.expectAgreed()
		m.expectFiles(got, want)
		// A file that seemed to have only a deleted name left is back under that too.
		conflicts, err := m.a.Conflicts()
		must(t, err)
		if slices.ContainsFunc(conflicts, func(c folder.Conflict) bool { return !c.Note }) || len(conflicts) == 0 && len(got) > len(want) {
			t.Fatalf("got\n%v\nwant\n%v", got, want)
		}
	})
}

func TestOlderRecordsTakeNothingFromAMember(t *testing.T) {
	eachMishap(t, func(_ *testing.T, m *mishap) {
		m.work(m.b, 3)
		want := m.b.files()
		m.damage(m.a, m.older)
		m.rebuild(m.a)
		m.b.pull(m.a)
		m.rejoin(m.a, m.b)
		m.expectFiles(m.expectAgreed(), want)
	})
}

func TestUnsentContentOutlivesDamage(t *testing.T) {
	eachMishap(t, func(_ *testing.T, m *mishap) {
		m.work(m.a, 12)
		want := m.a.files()
		m.damage(m.a, memstore.New())
		m.rebuild(m.a)
		m.rescue(m.a, want)
		m.rejoin(m.a, m.b)
		m.expectTexts(m.expectAgreed(), want)
	})
}

func TestUnsentChangesAreSentThoughTheVectorIsLost(t *testing.T) {
	eachMishap(t, func(t *testing.T, m *mishap) {
		m.work(m.a, 12)
		want := m.a.everything()
		m.rebuild(m.a)
		m.rejoin(m.a, m.b)
		if got := m.expectAgreed(); !maps.Equal(got, want) {
			t.Fatalf("got\n%v\nwant\n%v", got, want)
		}
	})
}

func TestTwoDamagedDevicesMendEachOther(t *testing.T) {
	eachMishap(t, func(t *testing.T, m *mishap) {
		want := m.a.files()
		for _, d := range []*device{m.a, m.b} {
			m.damage(d, memstore.New())
			m.rebuild(d)
			m.rescue(d, want)
		}
		if m.a.Vector().Covers(m.b.Vector()) {
			t.Fatal("a would not ask b")
		}
		m.rejoin(m.a, m.b)
		m.rejoin(m.b, m.a)
		m.expectTexts(m.expectAgreed(), want)
	})
}

func TestAloneEachLossIsNamedAndItsContentKept(t *testing.T) {
	eachMishap(t, func(t *testing.T, m *mishap) {
		want := m.a.files()
		m.damage(m.a, memstore.New())
		lost := m.rebuild(m.a)
		m.rescue(m.a, want)
		must(t, m.a.Recovery().StandAlone())
		m.b = m.open("b", memstore.New(), nil)
		got := m.expectAgreed()
		m.expectTexts(got, want)
		for path, text := range want {
			if got[path] != text && !slices.ContainsFunc(lost, func(c mend.Casualty) bool {
				return strings.HasPrefix(path+"/", c.Path+"/")
			}) {
				t.Errorf("%s is lost, and not among %v", path, lost)
			}
		}
	})
}

func TestDigestsShowASilentGapAndMendFillsIt(t *testing.T) {
	eachMishap(t, func(t *testing.T, m *mishap) {
		want := m.a.everything()
		if m.a.digest() != m.b.digest() {
			t.Fatal("the digests of two sound devices differ")
		}
		// b joins anew through a device that leaves some records out.
		m.b = m.open("b", memstore.New(), nil)
		var parts []batch.Part
		for p, err := range m.a.partsFor(nil) {
			must(t, err)
			p.Records = slices.DeleteFunc(p.Records, func(batch.Received) bool { return m.IntN(10) == 0 })
			parts = append(parts, p)
		}
		must(t, m.b.Merge(parts...))
		m.sync(m.a, m.b)
		if !maps.Equal(m.b.files(), m.a.files()) && m.a.digest() == m.b.digest() {
			t.Fatal("the digests hide a gap")
		}
		for _, pair := range [][2]*device{{m.a, m.b}, {m.b, m.a}} {
			_, err := pair[0].Mend(pair[1].partsFor(nil))
			must(t, err)
		}
		m.expectFiles(m.expectAgreed(), want)
	})
}
