package daemon

import (
	"context"
	"errors"

	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p"
)

// members is the network and the mount, as contentsync.Members.
type members struct {
	*daemon
	self folder.DeviceID
}

func (d *daemon) members() members {
	m := members{daemon: d}
	for _, device := range d.node.Status().Devices {
		if device.Self {
			m.self = device.ID
		}
	}
	return m
}

func (m members) Self() folder.DeviceID { return m.self }

func (m members) Others() (others []contentsync.Member) {
	for _, d := range m.node.Devices() {
		if !d.Self {
			others = append(others, contentsync.Member{ID: d.ID, Name: d.Name, Connected: d.Connected, Full: !d.OnDemand && !d.Joining})
		}
	}
	return others
}

func (m members) Query(ctx context.Context, member folder.DeviceID, question []byte) ([]byte, error) {
	answer, err := m.node.Query(ctx, member, question)
	return answer, fromNetwork(err)
}

func (m members) Exchange(ctx context.Context, member folder.DeviceID) error {
	return fromNetwork(m.node.Exchange(ctx, member))
}

func fromNetwork(err error) error {
	if errors.Is(err, p2p.ErrDisconnected) {
		return contentsync.ErrDisconnected
	}
	return err
}

func (m members) Show(ctx context.Context) error {
	select {
	case <-m.node.Served(): // the mount, if there is to be one, has been made
		return m.flushMount(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}
