package invite

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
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
	Expires time.Time
	UsedBy  peer.ID

	key     string
	unknown protoreflect.RawFields // what a later build stored, which Save keeps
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
	out := &pb.IssuedInvite{Expires: e.Expires.UnixMilli(), UsedBy: []byte(e.UsedBy)}
	out.ProtoReflect().SetUnknown(e.unknown)
	return l.Store.SetSetting(e.key, proto.Marshal(out))
}

// Forget drops an entry.
func (l Ledger) Forget(e Entry) error { return l.Store.SetSetting(e.key, nil) }

func keyOf(secret proto.InviteSecret) string {
	sum := sha256.Sum256(secret[:])
	return ledgerPrefix + hex.EncodeToString(sum[:])
}

func decodeEntry(key string, value []byte) (Entry, error) {
	var in pb.IssuedInvite
	c := proto.Unmarshal(value, &in)
	entry := Entry{Expires: time.UnixMilli(in.Expires), key: key, unknown: in.ProtoReflect().GetUnknown()}
	if len(in.UsedBy) > 0 {
		entry.UsedBy = c.Device("an invite's user", in.UsedBy)
	}
	return entry, c.Err()
}
