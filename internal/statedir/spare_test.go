package statedir

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"reflect"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func flipped(content []byte, bit int) []byte {
	content = bytes.Clone(content)
	content[bit/8] ^= 1 << (bit % 8)
	return content
}

func testKey() []byte { return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize)) }

func TestSettingsSurviveAnyFlippedBit(t *testing.T) {
	d := Dir(t.TempDir())
	want := Settings{Format: settingsFormat, Name: "laptop", Keep: DefaultKeep, NoDiscovery: true}
	check(t, d.SetSettings(want))
	text, err := os.ReadFile(d.join(settingsName))
	check(t, err)
	for bit := range 8 * len(text) {
		check(t, os.WriteFile(d.join(settingsName), flipped(text, bit), 0o600))
		if got, err := d.Settings(); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("with bit %d flipped the settings are %+v, %v", bit, got, err)
		}
	}
}

func TestSettingsOfAnEarlierReleaseBeatTheCopy(t *testing.T) {
	d := Dir(t.TempDir())
	check(t, d.SetSettings(Settings{Format: settingsFormat, Name: "old"}))
	check(t, os.WriteFile(d.join(settingsName), []byte(`{"format": 1, "name": "new"}`), 0o600))
	if got, err := d.Settings(); err != nil || got.Name != "new" {
		t.Fatalf("got %+v, %v", got, err)
	}
}

func TestTheKeyIsMended(t *testing.T) {
	for name, c := range map[string]struct{ key, spare []byte }{
		"zeroed":           {make([]byte, ed25519.PrivateKeySize), testKey()},
		"cut":              {testKey()[:9], testKey()},
		"copy cut":         {testKey(), []byte{}},
		"flipped, no copy": {flipped(testKey(), 77), nil},
	} {
		d := Dir(t.TempDir())
		check(t, os.WriteFile(d.join(keyName), c.key, 0o600))
		if c.spare != nil {
			check(t, os.WriteFile(d.join(keyName+spareSuffix), c.spare, 0o600))
		}
		if key, err := d.Key(); err != nil || !bytes.Equal(key, testKey()) || len(d.Damaged()) != 1 {
			t.Fatalf("%s: the key reads as %x, %v, and %v are damaged", name, key, err, d.Damaged())
		}
		mended, err := d.Mend(false)
		aside, _ := os.ReadDir(d.join(asideName))
		if err != nil || len(mended) != 1 || len(aside) != 1 || len(d.Damaged()) > 0 || !d.has(keyName+spareSuffix) {
			t.Fatalf("%s: Mend gave %q, %v, and kept %v", name, mended, err, aside)
		}
	}
}

func TestOnlyARepairBringsBackADeletedKey(t *testing.T) {
	d := Dir(t.TempDir())
	check(t, d.SetKey(testKey()))
	check(t, os.Remove(d.join(keyName)))
	for _, restore := range []bool{false, true} {
		_, err := d.Mend(restore)
		check(t, err)
		if key, _ := d.Key(); bytes.Equal(key, testKey()) != restore {
			t.Fatalf("after Mend(%v) the key is %x", restore, key)
		}
	}
}

func TestADamagedMembershipIsNotUsed(t *testing.T) {
	d, want := Dir(t.TempDir()), map[string][]byte{"p2p/\xff": {1, 2, 3}}
	check(t, d.SetMembership(want))
	if got := d.Membership(); !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v", got)
	}
	text, err := os.ReadFile(d.join(membershipName))
	check(t, err)
	for bit := range 8 * len(text) {
		check(t, os.WriteFile(d.join(membershipName), flipped(text, bit), 0o600))
		if got := d.Membership(); len(got) > 0 {
			t.Fatalf("with bit %d flipped got %v", bit, got)
		}
	}
}
