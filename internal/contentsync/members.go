package contentsync

import (
	"context"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// ErrDisconnected is wrapped by the errors of Members about a lost connection.
var ErrDisconnected = errors.New("the member is not connected")

// Member is another device of the folder.
type Member struct {
	ID        folder.DeviceID
	Name      string
	Connected bool
	// Full is set if it has said that it keeps all content. It is not for an
	// on-demand member, or for one that has not finished joining.
	Full bool
}

// Members is this device's place among the others.
type Members interface {
	// Self returns this device.
	Self() folder.DeviceID
	// Others returns the other present members.
	Others() []Member
	// Query returns what Answer gives on a connected member. The error wraps
	// errors.ErrUnsupported if that runs a build which takes no questions.
	Query(ctx context.Context, member folder.DeviceID, question []byte) ([]byte, error)
	// Exchange returns nil once a connected member of any build has and shows this
	// device's changes, has the content that it wants, and has published its open
	// files, and its changes have arrived here.
	Exchange(ctx context.Context, member folder.DeviceID) error
	// Show returns once this device's mount shows every change so far.
	Show(ctx context.Context) error
}

// Meet starts the work that involves other members. Until then a Syncer cannot
// know who relies on it, and drops no sound content. Call it at most once.
func (s *Syncer) Meet(m Members) {
	s.members.Store(&m)
	s.running.Go(func() { s.standings.run(s.lifetime) })
	s.running.Go(func() { s.issueReceipts(s.lifetime) })
	if builders, _ := s.builders(); len(builders) > 0 {
		s.collector.wake.raise() // to learn what is held for them
	}
	if s.cache != nil {
		s.cache.wake.raise()
	}
}

// met returns nil before Meet.
func (h *holdings) met() Members {
	if m := h.members.Load(); m != nil {
		return *m
	}
	return nil
}

func (h *holdings) others() []Member {
	if m := h.met(); m != nil {
		return m.Others()
	}
	return nil
}

// fullReplicas returns the other members that keep all content.
func (h *holdings) fullReplicas() []Member {
	return slices.DeleteFunc(h.others(), func(m Member) bool { return !m.Full })
}
