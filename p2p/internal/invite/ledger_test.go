package invite

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/movefs/movefs/p2p/internal/proto"
)

type settings map[string][]byte

func (s settings) Setting(key string) ([]byte, error)         { return s[key], nil }
func (s settings) SetSetting(key string, value []byte) error  { s[key] = value; return nil }
func (s settings) Settings(string) (map[string][]byte, error) { return s, nil }

// The bytes are what the first release writes.
func TestGoldenLedgerEntry(t *testing.T) {
	store, secret := settings{}, proto.InviteSecret{1}
	ledger, entry := Ledger{store}, Entry{key: keyOf(secret), Expires: time.UnixMilli(5), UsedBy: "\x00\x01a"}
	if err := ledger.Save(entry); err != nil {
		t.Fatal(err)
	}
	if got, want := hex.EncodeToString(store[entry.key]), "080a1203000161"; got != want {
		t.Errorf("got\n%s, want\n%s", got, want)
	}
	if got, found, err := ledger.Find(secret); !found || !got.Expires.Equal(entry.Expires) || got.UsedBy != entry.UsedBy {
		t.Errorf("read back %+v, %v; want %+v", got, err, entry)
	}
}

func TestFieldsOfALaterBuildOutlastTheUseOfAnInvite(t *testing.T) {
	secret := proto.InviteSecret{1}
	store := settings{keyOf(secret): {0x08, 0x0a, 0xf8, 0x01, 7}} // an expiry, and field 31
	entry, _, err := Ledger{store}.Find(secret)
	if entry.UsedBy = "\x00\x01a"; err == nil {
		err = Ledger{store}.Save(entry)
	}
	if got := hex.EncodeToString(store[keyOf(secret)]); err != nil || got != "080a"+"1203000161"+"f80107" {
		t.Errorf("stored %s, %v", got, err)
	}
}
