package roster

import (
	"bytes"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/proto"
)

// AppealWindow is how long after learning of a removal a device still listens
// to the removed device's own, earlier removal of its remover.
const AppealWindow = 10 * time.Minute

// ErrHasFolder says that a device cannot found or join a second folder.
var ErrHasFolder = errors.New("this state directory already belongs to a folder")

// Found makes this device the first member of a new folder.
func (r *Roster) Found() error {
	welcome := &proto.Welcome{Founder: r.self}
	_, _ = rand.Read(welcome.Secret[:]) // never fails
	return r.Enter(welcome)
}

// Enter makes this device a member of the folder that welcomed it.
func (r *Roster) Enter(welcome *proto.Welcome) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.folder.Founder != "" {
		return ErrHasFolder
	}
	r.folder = Folder{Founder: welcome.Founder, Secret: welcome.Secret}
	if err := r.enter(r.unheard(welcome.Records)); err != nil {
		r.folder = Folder{}
		clear(r.records)
		return err
	}
	return r.refresh()
}

func (r *Roster) enter(records []*Record) error {
	if !r.viewWith(records).IsMember(r.self) {
		return errors.New("the inviter's answer does not admit this device")
	}
	if err := r.keep(records); err != nil {
		return err
	}
	identity := proto.Welcome{Founder: r.folder.Founder, Secret: r.folder.Secret}
	if err := r.store.SetSetting(folderSetting, identity.Encode()); err != nil {
		return err
	}
	return r.store.Sync()
}

// Admit makes a device a member, if it is not one yet, and returns its welcome.
// Until the device publishes a profile, one made from its request stands in.
func (r *Roster) Admit(id peer.ID, request *proto.Join) (*proto.Welcome, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.View().verdict.knows(id) {
		standIn := Profile{Name: request.Name, Level: request.Versions.Newest, Joining: true}
		if err := r.store.SetFact(profileFacts+id.String(), standIn.encode()); err != nil {
			return nil, err
		}
		if err := r.issue(&Record{Device: id}); err != nil {
			return nil, err
		}
	}
	records := signedForms(slices.Collect(maps.Values(r.records)))
	return &proto.Welcome{Founder: r.folder.Founder, Secret: r.folder.Secret, Records: records}, nil
}

// Remove puts a device out. The devices that it is known here to have admitted stay
// members.
func (r *Roster) Remove(id peer.ID) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	removal := &Record{Device: id, Removal: true, ByName: r.View().Name(r.self)}
	for _, record := range r.records {
		if !record.Removal && record.By == id {
			removal.Keeps = append(removal.Keeps, record.Device)
		}
	}
	return r.issue(removal)
}

func (r *Roster) issue(record *Record) error {
	record.By, record.Time = r.self, r.store.Now().Time
	if err := record.sign(r.folder, r.key); err != nil {
		return err
	}
	if err := r.store.SetFact(recordFacts+hashOf(record.signed), record.signed); err != nil {
		return err
	}
	return errors.Join(r.refresh(), r.store.Sync())
}

// Describe publishes this device's profile if it has changed. A device that is joining
// writes nothing until its inviter's stand-in has arrived, since only a write made
// after that is sure to replace it.
func (r *Roster) Describe(p Profile) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	old, described := r.profiles[r.self]
	if !r.View().IsMember(r.self) || !described && r.folder.Founder != r.self {
		return nil
	}
	if p.Name == "" {
		p.Name = old.Name
	}
	if described && bytes.Equal(p.encode(), old.encode()) {
		return nil
	}
	if err := r.store.SetFact(profileFacts+r.self.String(), p.encode()); err != nil {
		return err
	}
	return r.refresh()
}

// Hear takes the records that a device showed in a handshake: all of them if they make
// it a member, and otherwise only an appeal. It returns the view by which to judge and
// answer that device.
func (r *Roster) Hear(from peer.ID, signed [][]byte, now time.Time) (*View, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	records := r.unheard(signed)
	if len(records) == 0 {
		return r.View(), nil
	}
	admitted := r.viewWith(slices.DeleteFunc(slices.Clone(records), func(r *Record) bool { return r.Removal }))
	if !admitted.IsMember(from) {
		records = slices.DeleteFunc(records, func(record *Record) bool { return !r.isAppeal(from, record, now) })
		if len(records) == 0 {
			return admitted, nil
		}
	}
	err := r.keep(records)
	r.publish()
	return r.View(), err
}

// isAppeal reports whether record is a removed device's own, earlier removal of its
// remover, shown within the AppealWindow.
func (r *Roster) isAppeal(from peer.ID, record *Record, now time.Time) bool {
	removal := r.View().Removal(from)
	return removal != nil && removal.Device == from &&
		record.Removal && record.By == from && record.Device == removal.By &&
		compareRecords(record, removal) < 0 &&
		now.Sub(r.learned[hashOf(removal.signed)]).Abs() < AppealWindow
}

// Learned returns when this device first heard of a record.
func (r *Roster) Learned(record *Record) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.learned[hashOf(record.signed)]
}
