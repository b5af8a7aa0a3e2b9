package admission

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/invite"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
)

const (
	joinPatience = 5 * time.Second // no attempt begins later than this
	joinTimeout  = 8 * time.Second // for one attempt
	passTimeout  = 3 * time.Second
	joinRetry    = 250 * time.Millisecond

	newInvite = "run `movefs invite` on a device that has the folder, and join with the new invite"
)

var errExpired = errors.New("the invite has expired: " + newInvite)

// Joiner brings an invite to its inviter.
type Joiner struct {
	Host     *link.Host
	Invite   invite.Invite
	Name     string
	Versions proto.Versions
}

// Ask returns the inviter's welcome, or an error that says what to do instead.
func (j Joiner) Ask(ctx context.Context) (*proto.Welcome, error) {
	for began := time.Now(); ; {
		welcome, err := j.try(ctx)
		if err == nil {
			return welcome, nil
		}
		if refusal, ok := errors.AsType[*proto.Refusal](err); ok {
			return nil, j.explain(refusal)
		}
		if time.Now().After(j.Invite.Expires.Add(time.Second)) {
			return nil, errExpired
		}
		if time.Since(began) > joinPatience || !background.Sleep(ctx, joinRetry) {
			return nil, j.unreachable(ctx)
		}
	}
}

func (j Joiner) try(ctx context.Context) (*proto.Welcome, error) {
	ctx, cancel := context.WithTimeout(ctx, joinTimeout)
	defer cancel()
	j.showPasses(ctx)
	welcome := new(proto.Welcome)
	request := &proto.Join{Versions: j.Versions, Secret: j.Invite.Secret, Name: j.Name}
	return welcome, j.ask(ctx, peer.AddrInfo{ID: j.Invite.Inviter, Addrs: j.Invite.Addresses}, proto.JoinProtocol, request, welcome)
}

func (j Joiner) showPasses(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	var showing sync.WaitGroup
	for _, relay := range link.Relays(j.Invite.Addresses) {
		showing.Go(func() {
			pass := &proto.Pass{Expires: j.Invite.Expires.Unix(), Proof: j.Invite.Pass}
			_ = j.ask(ctx, relay, proto.PassProtocol, pass, new(proto.Pass)) // another path may work
		})
	}
	showing.Wait()
}

func (j Joiner) ask(ctx context.Context, to peer.AddrInfo, id protocol.ID, request, answer proto.Message) error {
	conn, err := j.Host.Dial(ctx, to.ID, to.Addrs)
	if err != nil {
		return err
	}
	if err = exchange(ctx, conn, id, request, answer); err != nil {
		link.Drop(conn)
	}
	return err
}

func exchange(ctx context.Context, conn network.Conn, id protocol.ID, request, answer proto.Message) error {
	defer context.AfterFunc(ctx, func() { link.Drop(conn) })()
	stream, err := link.Open(ctx, conn, id)
	if err != nil {
		return err
	}
	defer func() { _ = stream.Close() }() // the answer has come, or never will
	frames := proto.NewFramer(stream)
	if err := frames.Send(request); err != nil {
		return err
	}
	return frames.Receive(answer)
}

func (j Joiner) explain(refusal *proto.Refusal) error {
	switch refusal.Reason {
	case proto.ReasonVersion:
		return fmt.Errorf("cannot use the invite: %w",
			&proto.VersionError{Device: "the inviting device", Ours: j.Versions, Theirs: refusal.Versions})
	case proto.ReasonUsedInvite:
		return errors.New("the invite was already used, and each works once: " + newInvite)
	case proto.ReasonExpiredInvite:
		return errExpired
	case proto.ReasonUnknownInvite:
		return errors.New("the inviting device does not know this invite, or has left the folder: " + newInvite)
	default:
		return fmt.Errorf("the invite was refused: %w", refusal)
	}
}

func (j Joiner) unreachable(ctx context.Context) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	tried := make([]string, len(j.Invite.Addresses))
	for i, addr := range j.Invite.Addresses {
		tried[i] = proto.Printable(addr.String(), proto.MaxNameBytes)
	}
	fix := "check that it is running and not paused, and that no firewall is in the way; give --peer if it has another address"
	if j.Host.Confined() {
		fix += "; with --no-discovery and a loopback --listen, only this machine is tried"
	}
	return fmt.Errorf("cannot reach the device that made the invite (at %s): %s", strings.Join(tried, ", "), fix)
}
