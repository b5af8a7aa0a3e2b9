package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

// openState opens everything up to the network.
func (d *daemon) openState(invited bool) error {
	key, err := d.identify(invited)
	if err != nil {
		return err
	}
	if d.holdings, err = openHoldings(d.State, key, d.settings, d.logger); err != nil {
		return err
	}
	d.onClose(d.releaseInTime)

	d.node, err = p2p.Start(p2p.Config{
		Key: key, Name: d.settings.Name, Listen: d.settings.Listen, Peers: d.settings.Peers,
		NoDiscovery: d.settings.NoDiscovery, Relay: d.settings.Relay && d.Mount == "", OnDemand: d.settings.OnDemand,
		Replica: d.replica, Records: d.replica.Mending(), Chunks: d.store, Logger: d.logger,
	})
	if err != nil {
		return err
	}
	d.onClose(d.node.Close)
	d.followNames()
	return nil
}

// releaseInTime closes the store, or gives up on it: Badger retries a failing
// disk for ever. Giving up is as safe as kill -9.
func (d *daemon) releaseInTime() error {
	patience := 2 * time.Minute
	if !d.State.Exists() {
		patience = time.Second
	}
	released := make(chan error, 1)
	go func() { released <- d.release() }()
	select {
	case err := <-released:
		return err
	case <-time.After(patience):
		return fmt.Errorf("cannot close the state in %s: it was moved or deleted, or its disk is failing", d.State)
	}
}

// followNames has conflicts, history and the log call devices what movefs
// devices does, which tells apart two that chose one name.
func (d *daemon) followNames() {
	ctx, cancel := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() {
		for ctx.Err() == nil {
			changed := d.replica.FactsChanged()
			d.shareNames()
			select {
			case <-changed:
			case <-ctx.Done():
			}
		}
	})
	d.onClose(func() error { cancel(); following.Wait(); return nil })
}

func (d *daemon) shareNames() {
	names := map[folder.DeviceID]string{}
	for _, device := range d.node.Status().Devices {
		names[device.ID] = device.Name
	}
	d.replica.SetNames(names)
}

// identify loads the settings and the key, and makes them for a new state.
func (d *daemon) identify(invited bool) (key []byte, err error) {
	if d.settings, err = d.State.Settings(); err != nil {
		return nil, err
	}
	d.Adjust(&d.settings)
	if d.settings.Name == "" {
		d.settings.Name = defaultName()
	}
	d.started.Name = d.settings.Name

	key, err = d.State.Key()
	if !errors.Is(err, os.ErrNotExist) {
		return key, err
	}
	if d.State.HasData() {
		return nil, fmt.Errorf("the device key is missing from %s\n%s", d.State, keyAdvice)
	}
	key, d.settings.Invited = p2p.NewKey(), invited
	if err = d.State.SetSettings(d.settings); err == nil {
		err = d.State.SetKey(key)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write to the state directory: %w", err)
	}
	return key, nil
}

// enterFolder founds, joins or reopens the folder, and starts to fetch its content.
func (d *daemon) enterFolder(ctx context.Context, invite *p2p.Invite) (err error) {
	switch member := d.node.Member(); {
	case member && invite != nil:
		err = d.checkSameFolder(*invite)
	case member:
	case invite != nil:
		err = d.node.Join(ctx, *invite)
		d.started.Joined, d.admitted = true, err == nil
	case d.settings.Invited:
		err = fmt.Errorf("the state in %s did not finish joining its folder\nGet a new invite, and run this again with --join", d.State)
	default:
		if err = d.checkMayFound(); err == nil {
			err = d.node.Found()
		}
		d.started.Founded = true
	}
	if err == nil {
		err = d.standAloneIfLast()
	}
	if err != nil {
		return err
	}
	d.replica.SetMembers(d.node.Members)
	d.library.SetFetcher(d.node)
	d.syncer = d.startSyncer(d.node, d.settings, d.logger)
	d.syncer.Meet(d.members())
	d.onClose(func() error { d.syncer.Close(); return nil })
	return nil
}

// checkSameFolder lets a person repeat the command that joined, and keeps an
// invite from mixing two folders.
func (d *daemon) checkSameFolder(invite p2p.Invite) error {
	status := d.node.Status()
	if status.Removed != nil {
		return fmt.Errorf("this device was removed from its folder, and cannot use an invite with its old key\nJoin with a new --state; the old files stay in %s", d.State)
	}
	for _, device := range status.Devices {
		if device.ID == invite.Inviter() {
			return nil
		}
	}
	return fmt.Errorf("%s already holds another folder than the one this invite is for\nLeave out --join to open that folder, or join with another directory and a new --state", d.State)
}

// local is this device's mount and content, as the network sees them.
type local struct{ *daemon }

var _ p2p.Answerer = local{}

func (l local) Settle(ctx context.Context) error {
	if err := l.flushMount(ctx); err != nil {
		return err
	}
	if err := l.store.Room(); errors.Is(err, store.ErrDamaged) {
		return err
	}
	if l.replica.Mending().Pending() {
		return errUnmended
	}
	if err := l.replica.Acknowledge(); err != nil {
		return err
	}
	if err := l.syncer.Wait(ctx); err != nil {
		return err
	}
	l.syncer.Refresh(ctx, exchangeReportPatience)
	return l.flushMount(ctx)
}

func (l local) Answer(ctx context.Context, question []byte) ([]byte, error) {
	return l.syncer.Answer(ctx, question)
}

func (l local) Holds(refs []chunk.Ref) []bool { return l.syncer.Holds(refs) }

// flushMount publishes what programs have written, and returns once the mount
// shows every change so far.
func (d *daemon) flushMount(ctx context.Context) error {
	if d.mount == nil {
		return nil
	}
	return d.mount.Settle(ctx)
}

// held returns the versions at which the mount's open writers keep their files.
func (d *daemon) held() folder.Held {
	if d.mount == nil {
		return nil
	}
	return d.mount.Held()
}
