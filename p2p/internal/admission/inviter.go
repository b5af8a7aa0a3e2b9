package admission

import (
	"crypto/hmac"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/invite"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/roster"
)

const (
	// How long an expired invite is remembered, so that it is named as expired or used.
	inviteMemory = 30 * 24 * time.Hour
	passBytes    = 12
)

// Inviter makes invites and admits those who bring one.
//
// An invite belongs to the first device that shows it, and is spent once that
// device has caught up. If that device goes away before then, it is removed and
// another may take its place: a join that broke is retried with a new key.
type Inviter struct {
	Host     *link.Host
	Roster   *roster.Roster
	Ledger   invite.Ledger
	Versions proto.Versions
	Logger   *slog.Logger

	mu sync.Mutex // serialises the use of Ledger
}

// Open starts answering.
func (i *Inviter) Open() {
	i.Host.Handle(proto.JoinProtocol, i.serveJoin)
	i.Host.Handle(proto.PassProtocol, i.servePass)
}

// Invite returns a new invite to the given addresses.
func (i *Inviter) Invite(addrs []ma.Multiaddr, expires time.Time) (invite.Invite, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	secret, err := i.Ledger.Issue(expires)
	inv := invite.Invite{Inviter: i.Roster.Self(), Addresses: addrs, Secret: secret, Expires: expires}
	if len(link.Relays(addrs)) > 0 {
		inv.Pass = i.pass(expires.Unix())
	}
	return inv, err
}

// pass returns the proof that a member made an invite with this expiry. Any member can
// check it, so a relay need not have heard of the invite.
func (i *Inviter) pass(expires int64) []byte {
	return i.Roster.View().Folder.Derive("pass", binary.BigEndian.AppendUint64(nil, uint64(expires)))[:passBytes]
}

func (i *Inviter) servePass(stream network.Stream) {
	frames := proto.NewFramer(stream)
	var pass proto.Pass
	if frames.Receive(&pass) != nil {
		return
	}
	var answer proto.Message = &proto.Refusal{Reason: proto.ReasonUnknownInvite}
	switch {
	case !i.Roster.View().Exists() || !hmac.Equal(pass.Proof, i.pass(pass.Expires)):
	case time.Now().Unix() > pass.Expires:
		answer = &proto.Refusal{Reason: proto.ReasonExpiredInvite}
	default:
		i.Host.AdmitGuest(stream.Conn())
		answer = &pass
	}
	_ = frames.Send(answer) // the joiner tries again
}

func (i *Inviter) serveJoin(stream network.Stream) {
	frames, joiner := proto.NewFramer(stream), stream.Conn().RemotePeer()
	var request proto.Join
	if frames.Receive(&request) != nil {
		return
	}
	answer, err := i.redeem(joiner, &request)
	if err != nil {
		i.Logger.Error("cannot admit a device", "device", joiner, "error", err)
		answer = &proto.Refusal{Text: "the inviting device could not store the new member; see its log"}
	}
	_ = frames.Send(answer) // the joiner tries again
}

// redeem returns a welcome or a refusal.
func (i *Inviter) redeem(joiner peer.ID, request *proto.Join) (proto.Message, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	entry, found, err := i.Ledger.Find(request.Secret)
	if err == nil && found {
		err = i.Roster.Refresh()
	}
	if err != nil {
		return nil, err
	}
	view, replaces := i.Roster.View(), entry.UsedBy != "" && entry.UsedBy != joiner
	versions := i.Versions.In(view.FolderLevel())
	switch {
	case versions.Check("", request.Versions) != nil:
		return &proto.Refusal{Reason: proto.ReasonVersion, Versions: versions}, nil
	case !found || !view.IsMember(i.Roster.Self()):
		return &proto.Refusal{Reason: proto.ReasonUnknownInvite}, nil
	case view.Removal(joiner) != nil, replaces && !i.abandoned(entry):
		return &proto.Refusal{Reason: proto.ReasonUsedInvite}, nil
	case time.Now().After(entry.Expires):
		return &proto.Refusal{Reason: proto.ReasonExpiredInvite}, nil
	case replaces:
		if err := i.Roster.Remove(entry.UsedBy); err != nil {
			return nil, err
		}
	}
	entry.UsedBy = joiner
	if err := i.Ledger.Save(entry); err != nil {
		return nil, err
	}
	i.Logger.Info("admitting a device", "device", joiner, "name", request.Name)
	return i.Roster.Admit(joiner, request)
}

// abandoned reports whether an invite's user left before it had caught up.
func (i *Inviter) abandoned(entry invite.Entry) bool {
	view := i.Roster.View()
	return view.IsMember(entry.UsedBy) && view.Profile(entry.UsedBy).Joining && !i.Host.Linked(entry.UsedBy)
}

// Sweep forgets old invites.
func (i *Inviter) Sweep(now time.Time) error {
	i.mu.Lock()
	defer i.mu.Unlock()
	entries, err := i.Ledger.Entries()
	for _, entry := range entries {
		if now.Sub(entry.Expires) > inviteMemory {
			err = errors.Join(err, i.Ledger.Forget(entry))
		}
	}
	if err != nil {
		return fmt.Errorf("dropping old invites: %w", err)
	}
	return nil
}
