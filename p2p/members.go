package p2p

import (
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/roster"
)

// Found makes this device the first member of a new folder.
func (n *Node) Found() error {
	if err := n.roster.Found(); err != nil {
		return err
	}
	return n.finder.Describe()
}

// Member reports whether this state has founded a folder or been admitted to
// one, even if it was removed since.
func (n *Node) Member() bool { return n.roster.View().Exists() }

// Members returns the present members, this device included.
func (n *Node) Members() []folder.DeviceID {
	n.refreshRoster()
	var ids []folder.DeviceID
	for _, id := range n.roster.View().Members() {
		ids = append(ids, deviceID(id))
	}
	return ids
}

// Revoke removes a device from the folder for good, and cuts its connections.
func (n *Node) Revoke(nameOrID string) error {
	if err := n.checkMember(); err != nil {
		return err
	}
	view := n.roster.View()
	id, err := view.Find(nameOrID)
	switch {
	case err != nil:
		return err
	case id == n.roster.Self():
		return errors.New("a device cannot remove itself: run `movefs revoke` on another member")
	case !view.IsMember(id):
		return fmt.Errorf("%s was already removed, by %s", view.Name(id), view.Removal(id).ByName)
	}
	defer n.table.Expel()
	return n.roster.Remove(id)
}

// checkMember says why this device cannot act for the folder, if so.
func (n *Node) checkMember() error {
	n.refreshRoster()
	return n.standing()
}

// standing is checkMember without a fresh look at the facts.
func (n *Node) standing() error {
	view := n.roster.View()
	if !view.Exists() {
		return errNoFolder
	}
	if removal := view.Removal(n.roster.Self()); removal != nil {
		how := "was removed from the folder by " + removal.ByName
		if removal.Device != n.roster.Self() {
			how = fmt.Sprintf("was invited by %s, which %s", view.Name(removal.Device), how)
		}
		return fmt.Errorf("this device %s, and no longer syncs: its files stay here; "+
			"to come back, join with a new invite and a new state directory", how)
	}
	return n.checkLevel(view)
}

// checkLevel asks for an upgrade if the folder is too new for this build.
func (n *Node) checkLevel(view *roster.View) error { return n.versions.CheckFolder(view.FolderLevel()) }

func (n *Node) refreshRoster() {
	if err := n.roster.Refresh(); err != nil {
		n.config.Logger.Warn("cannot update the member list", "error", err)
	}
}

// followMembership reads the roster's facts as they arrive, and ends the sessions
// that they rule out. When the folder's level rises it ends them all, so that a
// new handshake holds each device to that level.
func (n *Node) followMembership() {
	facts := n.config.Replica.FactsChanged()
	n.refreshRoster()
	for level := proto.FirstLevel; ; {
		changed := n.roster.Changed.Next()
		n.table.Expel()
		if raised := n.roster.View().FolderLevel(); raised > level {
			level = raised
			n.host.Cut(func(network.Conn) bool { return true })
		}
		select {
		case <-facts:
			facts = n.config.Replica.FactsChanged()
			n.refreshRoster()
		case <-changed:
		case <-n.tasks.Context().Done():
			return
		}
	}
}
