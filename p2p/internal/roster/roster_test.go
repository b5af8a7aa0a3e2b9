package roster

import (
	"crypto/ed25519"
	"crypto/sha256"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
)

// cast signs records for devices with one-letter names. a is the founder.
type cast struct {
	t      testing.TB
	folder Folder
	time   uint64
}

func newCast(t testing.TB) *cast {
	c := &cast{t: t}
	c.folder.Founder = c.id('a')
	return c
}

func (c *cast) key(name byte) crypto.PrivKey {
	seed := sha256.Sum256([]byte{name})
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(seed[:]))
	if err != nil {
		c.t.Fatal(err)
	}
	return key
}

func (c *cast) id(name byte) peer.ID {
	id, err := peer.IDFromPrivateKey(c.key(name))
	if err != nil {
		c.t.Fatal(err)
	}
	return id
}

// records reads a story in time order: "a+b" is a admitting b, and "a-bc" is a
// removing b, having seen b admit c.
func (c *cast) records(story string) (records []*Record) {
	for step := range strings.FieldsSeq(story) {
		c.time++
		r := &Record{By: c.id(step[0]), Removal: step[1] == '-', Device: c.id(step[2]), Time: c.time}
		for _, kept := range []byte(step[3:]) {
			r.Keeps = append(r.Keeps, c.id(kept))
		}
		if err := r.sign(c.folder, c.key(step[0])); err != nil {
			c.t.Fatal(err)
		}
		records = append(records, r)
	}
	return records
}

func (c *cast) members(v verdict) (names string) {
	for _, name := range []byte("abcdex") {
		if v.isMember(c.id(name)) {
			names += string(name)
		}
	}
	return names
}

func TestWhoIsAMember(t *testing.T) {
	for _, test := range []struct{ rule, story, want string }{
		{"admissions chain", "a+b b+c", "abc"},
		{"a stranger admits and removes nobody", "a+b x+c x-a", "ab"},
		{"the founder is an equal", "a+b a+c b-abc", "bc"},
		{"those the remover saw stay", "a+b b+c a-bc c+d", "acd"},
		{"those it did not see are out, with theirs", "a+b b+c c+d a-b", "a"},
		{"a second admission saves them", "a+b a+d b+c a-b d+c", "acd"},
		{"each remover must have seen them", "a+b a+d b+c a-bc d-b", "ad"},
		{"of crossed removals the earlier stands", "a+b a+c b-abc a-b", "bc"},
		{"a removed device removes nobody", "a+b a+c a-b b-c", "ac"},
		{"nor does its puppet", "a+b a-b b+c c-abc", "a"},
		{"a ring of removals", "a+b a+c a-b b-c c-abc", "c"},
		{"a removal is for good", "a+b a+c a-b c+b", "ac"},
	} {
		c := newCast(t)
		records := c.records(test.story)
		for seed := range uint64(10) {
			rand.New(rand.NewPCG(seed, 0)).Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
			if got := c.members(judge(c.folder.Founder, records)); got != test.want {
				t.Fatalf("%s (%s), shuffled by seed %d: members are %s, want %s", test.rule, test.story, seed, got, test.want)
			}
		}
	}
}

// settings is the part of a Store that hearing records needs.
type settings struct{ Store }

func (settings) SetSetting(string, []byte) error { return nil }

func (c *cast) roster(records []*Record) *Roster {
	r := &Roster{store: settings{}, folder: c.folder, records: map[string]*Record{}, learned: map[string]time.Time{}}
	if err := r.keep(records); err != nil {
		c.t.Fatal(err)
	}
	r.publish()
	return r
}

func TestWhatARemovedDeviceMayShow(t *testing.T) {
	for _, test := range []struct {
		rule, before, after string // what b shows, dated before and after its removal by a
		delay               time.Duration
		want                string
	}{
		{"its earlier removal of its remover", "b-abc", "", 0, "bc"},
		{"not once the window has closed", "b-abc", "", AppealWindow + time.Second, "ac"},
		{"not a later one", "", "b-abc", 0, "ac"},
		{"not a removal of anyone else", "b-c", "", 0, "ac"},
		{"not a puppet's", "b+x x-abc", "", 0, "ac"},
	} {
		c := newCast(t)
		known, shown := c.records("a+b a+c"), c.records(test.before)
		r := c.roster(append(known, c.records("a-b")...))
		if _, err := r.Hear(c.id('b'), signedForms(append(shown, c.records(test.after)...)), time.Now().Add(test.delay)); err != nil {
			t.Fatal(err)
		}
		if got := c.members(r.View().verdict); got != test.want {
			t.Errorf("%s: members are %s, want %s", test.rule, got, test.want)
		}
	}
}

func TestRecordsOfAnotherFolderCountForNothing(t *testing.T) {
	ours, theirs := newCast(t), newCast(t)
	theirs.folder.Secret[0] = 1
	view, err := ours.roster(nil).Hear(ours.id('x'), signedForms(theirs.records("a+x")), time.Now())
	if err != nil || view.IsMember(ours.id('x')) {
		t.Errorf("admitted, or %v", err)
	}
}

func TestARemovedDeviceIsShownNoNewMembers(t *testing.T) {
	c := newCast(t)
	records := c.records("a+b a-b a+c c+d")
	got := c.roster(records).View().Credentials(c.id('d'), c.id('b'))
	if len(got) != 1 || !slices.Equal(got[0], records[1].signed) {
		t.Errorf("shown %d records, want only its removal", len(got))
	}
}

func TestNamesStayApart(t *testing.T) {
	c := newCast(t)
	view := c.roster(c.records("a+b a+c a+d a-d")).View()
	view.profiles = map[peer.ID]Profile{c.id('a'): {Name: "pc"}, c.id('b'): {Name: "twin"}, c.id('c'): {Name: "twin"}, c.id('d'): {Name: "pc"}}
	named := map[string]peer.ID{}
	for _, id := range view.Devices() {
		named[view.Name(id)] = id
		if found, err := view.Find(view.Name(id)); err != nil || found != id {
			t.Errorf("%s finds %s, %v", view.Name(id), found, err)
		}
	}
	if len(named) != 4 || named["pc"] != c.id('a') {
		t.Errorf("names are %v", slices.Collect(maps.Keys(named)))
	}
	if _, err := view.Find("twin"); err == nil || !strings.Contains(err.Error(), view.Name(c.id('b'))) {
		t.Errorf("an ambiguous name gave %v", err)
	}
}

func FuzzRecords(f *testing.F) {
	c := newCast(f)
	for _, r := range c.records("a+b a-bc") {
		f.Add(r.signed)
	}
	f.Add(Profile{Name: "a", Relay: true}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := openRecord(c.folder, data); err == nil && (r.By != c.folder.Founder || r.Time > 2) {
			t.Errorf("forged %+v", r)
		}
		if p, err := decodeProfile(data); err == nil && strings.ContainsAny(p.Name, "\x00\x1b\n") {
			t.Errorf("name %q", p.Name)
		}
	})
}
