package p2p

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/roster"
)

// A clock that is further off than this gets a warning.
const maxClockOffset = time.Minute

// Status is the state of a device's network.
type Status struct {
	Paused  bool
	Removed *Removal // nil while this device is a member
	// BytesSent and BytesReceived count all stream traffic since Start, exactly.
	BytesSent, BytesReceived int64
	Listen                   []string // multiaddresses, as Config.Peers takes them
	Devices                  []Device // present and former members, by name
	Warnings                 []string // sentences for people

	// FolderLevel is the level of the protocol that every member must speak.
	FolderLevel uint64
}

// Removal says who removed this device from the folder.
type Removal struct {
	By   string
	Time time.Time
}

// Device is a present or former member.
type Device struct {
	ID   folder.DeviceID
	Name string // different from every other's
	// Level is the highest level of the protocol that it is known to speak.
	Level uint64

	Self, Connected, Relayed, OnDemand, Removed bool
	// Joining is set until it has said what kind of device it is.
	Joining bool
	// Behind is set if it lacked some of this device's changes when last seen.
	Behind bool

	LastSeen              time.Time     // zero if never connected to this device
	ClockOffset           time.Duration // how far its clock is ahead
	SendRate, ReceiveRate int64         // bytes a second, to it and from it
}

// Status returns the state now.
func (n *Node) Status() Status {
	n.refreshRoster()
	view, self, vector := n.roster.View(), n.roster.Self(), n.config.Replica.Vector()
	status := Status{Paused: n.host.Paused(), BytesSent: n.host.Meter.Sent.Load(), BytesReceived: n.host.Meter.Received.Load()}
	for _, addr := range n.host.Addresses() {
		status.Listen = append(status.Listen, addr.String()+"/p2p/"+self.String())
	}
	if removal := view.Removal(self); removal != nil {
		status.Removed = &Removal{By: removal.ByName, Time: time.Unix(0, int64(removal.Time))}
	}
	for _, id := range view.Devices() {
		// A device that was removed before it finished joining never had the folder.
		if view.IsMember(id) || !view.Profile(id).Joining {
			status.Devices = append(status.Devices, n.device(view, id, vector))
			status.Warnings = append(status.Warnings, n.warnings(view, id)...)
		}
	}
	status.FolderLevel = uint64(view.FolderLevel())
	if err := n.checkLevel(view); err != nil {
		status.Warnings = []string{err.Error()} // every member would be refused with the same words
	}
	slices.SortFunc(status.Devices, func(a, b Device) int { return cmp.Compare(a.Name, b.Name) })
	return status
}

// Devices returns the present members, this device included. It costs less than Status.
func (n *Node) Devices() (devices []Device) {
	n.refreshRoster()
	view, vector := n.roster.View(), n.config.Replica.Vector()
	for _, id := range view.Members() {
		devices = append(devices, n.device(view, id, vector))
	}
	return devices
}

func (n *Node) device(view *roster.View, id peer.ID, vector folder.Vector) Device {
	profile := view.Profile(id)
	d := Device{ID: deviceID(id), Name: view.Name(id), OnDemand: profile.OnDemand, Removed: !view.IsMember(id)}
	d.Joining = profile.Joining || profile.Name == ""
	d.Level = uint64(view.Level(id))
	if id == n.roster.Self() {
		d.Self, d.OnDemand, d.LastSeen = true, n.config.OnDemand, time.Now()
		return d
	}
	s := n.table.With(id)
	if s == nil {
		contact := n.finder.Contact(id)
		d.LastSeen, d.Behind = contact.LastSeen, !d.Removed && contact.Digest != vector.Digest()
		return d
	}
	theirs, _ := s.Known()
	traffic := s.Traffic()
	d.Connected, d.Relayed, d.Behind = true, s.Path() == link.PathRelay, !theirs.Covers(vector)
	d.LastSeen, d.ClockOffset = traffic.Heard, s.ClockOffset()
	d.SendRate, d.ReceiveRate = traffic.SendRate, traffic.ReceiveRate
	return d
}

func (n *Node) warnings(view *roster.View, id peer.ID) (warnings []string) {
	name := view.Name(id)
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if !view.IsMember(id) {
		return nil
	}
	if n.table.Cloned(id) || id == n.roster.Self() && n.config.Replica.Cloned() {
		warn("the state directory of %s was cloned, and two daemons use its key: no write is lost, "+
			"but stop one of them, and have it join with an invite of its own", name)
	}
	s := n.table.With(id)
	if s == nil {
		if problem := n.finder.Contact(id).Problem; problem != nil {
			warn("%v", problem)
		} else if view.Profile(id).Joining && id != n.roster.Self() {
			warn("%s has not finished joining: if it never will, remove it with `movefs revoke`", name)
		}
		return warnings
	}
	warnings = append(warnings, clockWarnings(name, s.ClockOffset())...)
	if err := n.syncer.Failure(s); err != nil {
		warn("cannot take the changes of %s: %v", name, err)
	}
	return warnings
}

func clockWarnings(name string, offset time.Duration) []string {
	if offset.Abs() <= maxClockOffset {
		return nil
	}
	direction := "ahead of"
	if offset < 0 {
		direction = "behind"
	}
	return []string{fmt.Sprintf("the clock of %s is %s %s this device's: set it right, or the wrong one of two changes may count as the later",
		name, offset.Abs().Round(time.Second), direction)}
}
