// Package admission holds the conversations with devices that are not yet trusted:
// the handshake that leads to a session, and joining by invite.
package admission

import (
	"crypto/hmac"
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// lingerTime is how long the other side gets to read a last answer before the
	// connection is cut.
	lingerTime = 2 * time.Second
	// greetingPurpose goes into a greeting's proof, so it is part of the protocol.
	greetingPurpose = "knock"
)

var (
	// ErrRemoved is the outcome of a handshake that told a device of its removal.
	ErrRemoved = errors.New("it was removed from the folder")

	errStranger = errors.New("it is not a member of this folder")
)

// Greeter holds handshakes.
type Greeter struct {
	Host     *link.Host
	Tasks    *background.Group
	Roster   *roster.Roster
	Table    *session.Table
	Versions proto.Versions
	Logger   *slog.Logger
	// Refused is told when a device of this folder gets no session: ErrRemoved
	// or a *proto.VersionError.
	Refused func(peer.ID, error)

	mu    sync.Mutex
	roles map[network.Conn]role
}

// role is this device's part in the handshake on one connection.
type role int

const (
	opening role = iota + 1
	answering
)

// Open starts answering.
func (g *Greeter) Open() {
	g.roles = map[network.Conn]role{}
	g.Host.Handle(proto.SessionProtocol, g.answer)
	g.Host.OnDialled(g.Greet)
}

// Greet starts the handshake on an outbound connection, unless it has begun.
func (g *Greeter) Greet(conn network.Conn) {
	if !g.Roster.View().Exists() || !g.claim(conn, opening) {
		return
	}
	g.Tasks.Go(func() {
		defer g.leave(conn, opening)
		if stream, err := link.Open(g.Tasks.Context(), conn, proto.SessionProtocol); err == nil {
			g.converse(stream, opening)
		}
	})
}

func (g *Greeter) answer(stream network.Stream) {
	conn := stream.Conn()
	if !g.Roster.View().Exists() {
		link.Drop(conn)
		return
	}
	if !g.claim(conn, answering) {
		// Both ends opened a handshake, and ours goes on. Closing this stream now
		// could make the other device drop the connection, so wait for the outcome.
		admitted, gone := g.Host.Outcome(conn)
		select {
		case <-admitted:
		case <-gone:
		}
		return
	}
	defer g.leave(conn, answering)
	g.converse(stream, answering)
}

// claim allows one handshake on a connection. A hole-punched one is outbound
// at both ends, so both open one, and that of the device with the lower ID goes on.
func (g *Greeter) claim(conn network.Conn, r role) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	yields := g.roles[conn] == opening && r == answering && conn.LocalPeer() > conn.RemotePeer()
	if g.roles[conn] != 0 && !yields {
		return false
	}
	g.roles[conn] = r
	return true
}

// leave drops a connection whose handshake or session is over, unless the
// handshake gave way to the other device's.
func (g *Greeter) leave(conn network.Conn, r role) {
	g.mu.Lock()
	owned := g.roles[conn] == r
	g.mu.Unlock()
	if !owned {
		return
	}
	link.Drop(conn)
	g.mu.Lock()
	delete(g.roles, conn)
	g.mu.Unlock()
}

// converse holds the handshake, and then the session until it ends. It sets no
// deadlines, since the gate cuts a connection that is not admitted in time.
func (g *Greeter) converse(stream network.Stream, r role) {
	other, h := stream.Conn().RemotePeer(), g.Table.Prepare(stream)
	err := g.exchangeGreetings(h.Framer, other, r)
	if err == nil {
		err = g.exchangeCredentials(h.Framer, other, r)
	}
	if err == nil {
		err = g.Table.Run(h)
	}
	if err == nil {
		return
	}
	g.Logger.Debug("no session", "device", other, "error", err)
	if _, mismatch := errors.AsType[*proto.VersionError](err); mismatch || errors.Is(err, ErrRemoved) {
		g.Refused(other, err)
	}
	linger(stream)
}

// exchangeGreetings has each side prove that it knows the folder's secret, and
// checks that both speak the folder's level.
func (g *Greeter) exchangeGreetings(frames *proto.Framer, other peer.ID, r role) error {
	view, self := g.Roster.View(), g.Roster.Self()
	ours := &proto.Greeting{Versions: g.Versions.In(view.FolderLevel()), Proof: view.Folder.Derive(greetingPurpose, []byte(self+other))}
	if r == opening {
		if err := frames.Send(ours); err != nil {
			return err
		}
	}
	var theirs proto.Greeting
	if err := frames.Receive(&theirs); err != nil {
		return err
	}
	if !hmac.Equal(theirs.Proof, view.Folder.Derive(greetingPurpose, []byte(other+self))) {
		return errors.Join(errStranger, frames.Send(&proto.Refusal{Reason: proto.ReasonStranger}))
	}
	if r == answering {
		if err := frames.Send(ours); err != nil {
			return err
		}
	}
	return ours.Versions.Check(view.Name(other), theirs.Versions)
}

// exchangeCredentials returns nil if both sides turn out to be members.
func (g *Greeter) exchangeCredentials(frames *proto.Framer, other peer.ID, r role) error {
	self := g.Roster.Self()
	if r == opening {
		if err := frames.Send(&proto.Credentials{Records: g.Roster.View().Credentials(self, other)}); err != nil {
			return err
		}
	}
	var theirs proto.Credentials
	if err := frames.Receive(&theirs); err != nil {
		return err
	}
	view, err := g.Roster.Hear(other, theirs.Records, time.Now())
	if err != nil {
		g.Logger.Warn("cannot store the member list", "error", err)
	}
	removed := view.Removal(other) != nil
	if !removed && !view.IsMember(other) {
		return errors.Join(errStranger, frames.Send(&proto.Refusal{Reason: proto.ReasonStranger}))
	}
	if r == answering {
		if err := frames.Send(&proto.Credentials{Records: view.Credentials(self, other)}); err != nil {
			return err
		}
	}
	switch {
	case removed:
		return ErrRemoved
	case !view.IsMember(self):
		return errors.New("this device was removed from the folder")
	}
	return nil
}

// linger waits for the other side to hang up, since cutting the connection can
// destroy what was last sent.
func linger(stream network.Stream) {
	if stream.CloseWrite() == nil && stream.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.Copy(io.Discard, stream) // any ending will do
	}
}
