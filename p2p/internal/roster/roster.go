// Package roster decides who belongs to a folder.
//
// Admissions and removals are signed records in a set that only grows. They
// travel as replicated facts and in handshakes, and each device keeps its own
// copy, so overwriting a fact takes nothing back.
package roster

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

const (
	folderSetting  = "p2p/folder"
	recordSettings = "p2p/record/"
	recordFacts    = "member/"
	profileFacts   = "device/"
	levelFacts     = "level/"
)

// Store is where a roster is kept and replicated.
type Store interface {
	Facts(prefix string) ([]folder.Fact, error)
	SetFact(key string, value []byte) error
	Now() crdt.Stamp
	Setting(key string) ([]byte, error)
	SetSetting(key string, value []byte) error
	Settings(prefix string) (map[string][]byte, error)
	Sync() error
}

// Roster is one device's knowledge of the membership. It is safe for concurrent use.
type Roster struct {
	// Changed is raised when View has something new.
	Changed background.Signal

	store Store
	key   crypto.PrivKey
	self  peer.ID
	view  atomic.Pointer[View]

	mu       sync.Mutex
	folder   Folder
	records  map[string]*Record   // by hash
	learned  map[string]time.Time // by hash: when it first came here
	profiles map[peer.ID]Profile
	level    proto.Level // the highest that a fact names
}

// Open loads the roster of the device that has key.
func Open(store Store, key crypto.PrivKey) (*Roster, error) {
	self, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return nil, err
	}
	r := &Roster{store: store, key: key, self: self, records: map[string]*Record{}, learned: map[string]time.Time{}}
	r.view.Store(&View{})
	if err := r.load(); err != nil {
		return nil, fmt.Errorf("reading the member list: %w", err)
	}
	return r, r.Refresh()
}

func (r *Roster) load() error {
	value, err := r.store.Setting(folderSetting)
	if value == nil || err != nil {
		return err
	}
	var identity proto.Welcome
	if err := identity.Decode(value); err != nil {
		return err
	}
	r.folder = Folder{Founder: identity.Founder, Secret: identity.Secret}
	values, err := r.store.Settings(recordSettings)
	if err != nil {
		return err
	}
	for _, value := range values {
		if err := r.loadRecord(value); err != nil {
			return err
		}
	}
	return nil
}

func (r *Roster) loadRecord(value []byte) error {
	var kept pb.KeptRecord
	if err := proto.Unmarshal(value, &kept).Err(); err != nil {
		return err
	}
	record, err := openRecord(r.folder, kept.Signed)
	if err == nil {
		hash := hashOf(kept.Signed)
		r.records[hash], r.learned[hash] = record, time.UnixMilli(kept.Learned)
	}
	return err
}

// Self returns this device's ID.
func (r *Roster) Self() peer.ID { return r.self }

// View returns the membership now.
func (r *Roster) View() *View { return r.view.Load() }

// Refresh takes in the facts that have arrived. It passes over malformed ones.
func (r *Roster) Refresh() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.refresh()
}

func (r *Roster) refresh() error {
	if r.folder.Founder == "" {
		return nil
	}
	defer r.publish()
	facts, err := r.store.Facts(profileFacts)
	if err != nil {
		return err
	}
	r.profiles = map[peer.ID]Profile{}
	for _, fact := range facts {
		id, idErr := peer.Decode(strings.TrimPrefix(fact.Key, profileFacts))
		if profile, err := decodeProfile(fact.Value); err == nil && idErr == nil {
			r.profiles[id] = profile
		}
	}
	if err := r.refreshLevel(); err != nil {
		return err
	}
	if facts, err = r.store.Facts(recordFacts); err != nil {
		return err
	}
	var signed [][]byte
	for _, fact := range facts {
		signed = append(signed, fact.Value)
	}
	return r.keep(r.unheard(signed))
}

// refreshLevel reads the folder's level. Each level has a fact of its own, since
// of two writes to one fact the later wins, which might be the lower.
func (r *Roster) refreshLevel() error {
	facts, err := r.store.Facts(levelFacts)
	for _, fact := range facts {
		if level, err := strconv.ParseUint(strings.TrimPrefix(fact.Key, levelFacts), 10, 64); err == nil {
			r.level = max(r.level, proto.Level(level))
		}
	}
	return err
}

// unheard returns the well-signed records that are new here.
func (r *Roster) unheard(signed [][]byte) (records []*Record) {
	for _, s := range signed {
		if r.records[hashOf(s)] != nil {
			continue
		}
		if record, err := openRecord(r.folder, bytes.Clone(s)); err == nil {
			records = append(records, record)
		}
	}
	return records
}

// keep adds records. They count even if they cannot be stored: a full disk
// must not keep a removed device in.
func (r *Roster) keep(records []*Record) (failure error) {
	now := time.Now()
	for _, record := range records {
		hash := hashOf(record.signed)
		r.records[hash], r.learned[hash] = record, now
		value := proto.Marshal(&pb.KeptRecord{Signed: record.signed, Learned: now.UnixMilli()})
		if err := r.store.SetSetting(recordSettings+hash, value); err != nil {
			failure = err
		}
	}
	return failure
}

func (r *Roster) viewWith(extra []*Record) *View {
	records := slices.AppendSeq(slices.Clone(extra), maps.Values(r.records))
	return &View{Folder: r.folder, verdict: judge(r.folder.Founder, records), profiles: r.profiles, level: r.level}
}

func (r *Roster) publish() {
	r.view.Store(r.viewWith(nil))
	r.Changed.Raise()
}
