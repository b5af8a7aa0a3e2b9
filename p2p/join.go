package p2p

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/admission"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/invite"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/session"
)

// How long a join goes on with no member connected.
const joinPatience = 20 * time.Second

// Invite lets one device join a folder. Printing it does not show its secret.
type Invite struct{ parsed *invite.Invite }

// ParseInvite reads an invite, even if pasting has added spaces, quotes, line
// breaks or the command around it.
func ParseInvite(text string) (Invite, error) {
	parsed, err := invite.Parse(text)
	if err != nil {
		return Invite{}, err
	}
	return Invite{&parsed}, nil
}

// Inviter returns the device that made the invite.
func (i Invite) Inviter() folder.DeviceID {
	if i.parsed == nil {
		return ""
	}
	return deviceID(i.parsed.Inviter)
}

func (Invite) String() string { return "(an invite)" }

// Invite returns the text of an invite that one device can use within ttl.
func (n *Node) Invite(ttl time.Duration) (string, error) {
	if err := n.checkMember(); err != nil {
		return "", err
	}
	if ttl <= 0 {
		return "", fmt.Errorf("an invite cannot last %s: give a time above zero", ttl)
	}
	if err := n.inviter.Sweep(time.Now()); err != nil {
		n.config.Logger.Warn("cannot tidy up", "error", err)
	}
	made, err := n.inviter.Invite(n.finder.InviteAddresses(), time.Now().Add(ttl))
	if err == nil {
		err = n.config.Replica.Sync()
	}
	if err != nil {
		return "", fmt.Errorf("storing the invite: %w", err)
	}
	return made.Text(), nil
}

// Join has this device admitted, and returns once it has the folder's changes;
// content follows. If it breaks off, the same invite can be used again.
func (n *Node) Join(ctx context.Context, inv Invite) error {
	if inv.parsed == nil {
		return invite.ErrNotInvite
	}
	ctx, cancel := background.Both(ctx, n.tasks.Context())
	defer cancel()
	if err := n.enter(ctx, *inv.parsed); err != nil {
		return err
	}
	for _, relay := range link.Relays(inv.parsed.Addresses) {
		n.finder.Hint(relay)
	}
	n.finder.Hint(peer.AddrInfo{ID: inv.parsed.Inviter, Addrs: inv.parsed.Addresses})
	if err := n.firstCatchUp(ctx, inv.parsed.Inviter); err != nil {
		return fmt.Errorf("the invite was accepted, but the first sync broke off: %w; try again with the same invite", err)
	}
	return n.config.Replica.Sync()
}

func (n *Node) enter(ctx context.Context, inv invite.Invite) error {
	if view := n.roster.View(); view.Exists() {
		if !slices.Contains(view.Devices(), inv.Inviter) {
			return fmt.Errorf("cannot use the invite: %w; join with a new one", roster.ErrHasFolder)
		}
		return n.standing()
	}
	inv.Addresses = slices.Concat(inv.Addresses, n.finder.Given(inv.Inviter))
	welcome, err := admission.Joiner{Host: n.host, Invite: inv, Name: n.config.Name, Versions: n.versions}.Ask(ctx)
	if err != nil {
		return err
	}
	return n.roster.Enter(welcome)
}

func (n *Node) firstCatchUp(ctx context.Context, inviter peer.ID) error {
	for deadline := time.Now().Add(joinPatience); time.Now().Before(deadline); {
		changed := n.table.Changed.Next()
		if err := errors.Join(n.standing(), ctx.Err()); err != nil {
			return err
		}
		if s := n.table.With(inviter); s != nil {
			if err := n.catchUpAndConfirm(ctx, s); !errors.Is(err, session.ErrEnded) {
				return err
			}
			deadline = time.Now().Add(joinPatience)
		}
		background.Await(ctx, changed, time.Second)
	}
	return errors.New("the inviting device cannot be reached")
}

// catchUpAndConfirm ends by handing the inviter this device's own profile,
// which is what spends the invite.
func (n *Node) catchUpAndConfirm(ctx context.Context, inviter *session.Session) error {
	if _, err := n.askToExchange(ctx, inviter, true); err != nil {
		return err
	}
	if err := errors.Join(n.roster.Refresh(), n.finder.Describe()); err != nil {
		return err
	}
	_, err := n.askToExchange(ctx, inviter, true)
	return err
}
