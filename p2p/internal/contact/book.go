// Package contact remembers this device's own dealings with each other device.
package contact

import (
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

const settingPrefix = "p2p/contact/"

// Settings is a device's own unreplicated storage.
type Settings interface {
	SetSetting(key string, value []byte) error
	Settings(prefix string) (map[string][]byte, error)
}

// Contact is what is remembered of one device.
type Contact struct {
	LastSeen time.Time
	Dialled  []ma.Multiaddr // where it was last reached
	Digest   proto.Digest   // of its vector, when last seen
	Told     bool           // it has been told of its removal

	// These two last until the daemon stops.
	Hints   []ma.Multiaddr // from an invite or the LAN
	Problem error          // why it last got no session

	unknown protoreflect.RawFields // what a later build stored, which Save keeps
}

// Book holds contacts. It is safe for concurrent use.
type Book struct {
	store Settings

	mu       sync.Mutex
	contacts map[peer.ID]Contact
}

// Open loads the book. A damaged contact is dropped, since it only speeds up dialling and informs status.
func Open(store Settings) (*Book, error) {
	values, err := store.Settings(settingPrefix)
	b := &Book{store: store, contacts: map[peer.ID]Contact{}}
	for key, value := range values {
		id, idErr := peer.Decode(strings.TrimPrefix(key, settingPrefix))
		if contact, err := decode(value); errors.Join(idErr, err) == nil {
			b.contacts[id] = contact
		}
	}
	return b, err
}

// Get returns a device's contact, which may be the zero one.
func (b *Book) Get(id peer.ID) Contact {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.contacts[id]
}

// Hinted returns the devices that have hints.
func (b *Book) Hinted() (ids []peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id, contact := range b.contacts {
		if len(contact.Hints) > 0 {
			ids = append(ids, id)
		}
	}
	return ids
}

// Note changes a contact in memory.
func (b *Book) Note(id peer.ID, change func(*Contact)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	contact := b.contacts[id]
	change(&contact)
	b.contacts[id] = contact
}

// Save stores a contact.
func (b *Book) Save(id peer.ID) error {
	c := b.Get(id)
	out := &pb.Contact{Digest: c.Digest[:], Told: c.Told, Dialled: proto.EncodeAddresses(c.Dialled)}
	if !c.LastSeen.IsZero() {
		out.LastSeen = c.LastSeen.UnixMilli()
	}
	out.ProtoReflect().SetUnknown(c.unknown)
	return b.store.SetSetting(settingPrefix+id.String(), proto.Marshal(out))
}

func decode(value []byte) (Contact, error) {
	var in pb.Contact
	c := proto.Unmarshal(value, &in)
	contact := Contact{Told: in.Told, Dialled: proto.DecodeAddresses(in.Dialled), unknown: in.ProtoReflect().GetUnknown()}
	c.Fixed("the digest", contact.Digest[:], in.Digest)
	if in.LastSeen != 0 {
		contact.LastSeen = time.UnixMilli(in.LastSeen)
	}
	return contact, c.Err()
}
