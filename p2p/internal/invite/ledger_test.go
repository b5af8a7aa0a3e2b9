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
