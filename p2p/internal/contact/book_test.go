package contact

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/proto"
)

type settings map[string][]byte

func (s settings) SetSetting(key string, value []byte) error  { s[key] = value; return nil }
func (s settings) Settings(string) (map[string][]byte, error) { return s, nil }

const device = peer.ID("\x00\x01a")

func open(t *testing.T, store settings) *Book {
	t.Helper()
	book, err := Open(store)
	if err != nil {
		t.Fatal(err)
	}
	return book
}

// save changes the contact of device, and returns what is stored, in hex.
func save(t *testing.T, store settings, change func(*Contact)) string {
	t.Helper()
	book := open(t, store)
	book.Note(device, change)
	if err := book.Save(device); err != nil {
		t.Fatal(err)
	}
	return hex.EncodeToString(store[settingPrefix+device.String()])
}

// The bytes are what the first release writes.
func TestGoldenContacts(t *testing.T) {
	for want, contact := range map[string]Contact{
		"0a1000000000000000000000000000000000": {},
		"0a10010000000000000000000000000000001001180a2208047f000001060001": {
			Digest: proto.Digest{1}, Told: true, LastSeen: time.UnixMilli(5), Dialled: []ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/1")},
		},
	} {
		store := settings{}
		if got := save(t, store, func(c *Contact) { *c = contact }); got != want {
			t.Errorf("got\n%s, want\n%s", got, want)
		}
		if got := open(t, store).Get(device); !reflect.DeepEqual(got, contact) {
			t.Errorf("read back %+v, want %+v", got, contact)
		}
	}
}

func TestFieldsOfALaterBuildOutlastASave(t *testing.T) {
	later := []byte{0xf8, 0x01, 7} // field 31
	store := settings{settingPrefix + device.String(): later}
	if got := save(t, store, func(c *Contact) { c.Told = true }); !strings.HasSuffix(got, "1001"+hex.EncodeToString(later)) {
		t.Errorf("stored %s", got)
	}
}
