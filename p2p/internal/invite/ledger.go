package invite

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
)

const ledgerPrefix = "p2p/invite/"

// Settings is a device's own unreplicated storage.
type Settings interface {
	Setting(key string) ([]byte, error)
	SetSetting(key string, value []byte) error
	Settings(prefix string) (map[string][]byte, error)
}

// Ledger remembers invites by the hash of their secret, so that a copy of the
// state holds none that works. The caller serialises its use.
type Ledger struct{ Store Settings }

// Entry is the inviter's account of one invite.
type Entry struct {
	key     string
	Expires time.Time
	UsedBy  peer.ID
}

// Issue returns the secret of a new invite.
func (l Ledger) Issue(expires time.Time) (secret proto.InviteSecret, err error) {
	_, _ = rand.Read(secret[:]) // never fails
	return secret, l.Save(Entry{key: keyOf(secret), Expires: expires})
}

// Find returns the entry of the invite with a secret.
func (l Ledger) Find(secret proto.InviteSecret) (entry Entry, found bool, err error) {
	key := keyOf(secret)
	value, err := l.Store.Setting(key)
	if value == nil || err != nil {
		return Entry{}, false, err
	}
	entry, err = decodeEntry(key, value)
	return entry, err == nil, err
}

// Entries returns all entries.
func (l Ledger) Entries() ([]Entry, error) {
	values, err := l.Store.Settings(ledgerPrefix)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for key, value := range values {
		entry, err := decodeEntry(key, value)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// Save stores an entry that came from this ledger.
func (l Ledger) Save(e Entry) error {
	return l.Store.SetSetting(e.key, wire.Message{}.Int(1, e.Expires.UnixMilli()).String(2, string(e.UsedBy)))
}

// Forget drops an entry.
func (l Ledger) Forget(e Entry) error { return l.Store.SetSetting(e.key, nil) }

func keyOf(secret proto.InviteSecret) string {
	sum := sha256.Sum256(secret[:])
	return ledgerPrefix + hex.EncodeToString(sum[:])
}

func decodeEntry(key string, value []byte) (Entry, error) {
	entry := Entry{key: key}
	var d wire.Decoder
	for f := range d.Fields(value) {
		switch f.Tag {
		case 1:
			entry.Expires = time.UnixMilli(f.Int())
		case 2:
			entry.UsedBy = proto.Device(&d, f)
		}
	}
	return entry, d.Err()
}
