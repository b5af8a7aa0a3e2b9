// Package door holds the conversations with devices that are not yet trusted:
// the handshake that leads to a session, and joining by invite.
package door

import (
	"crypto/hmac"
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/routine"
	"github.com/movefs/movefs/p2p/internal/session"
)

// How long the other side gets to read a last answer before the connection is cut.
const lingerTime = 2 * time.Second

var (
	// ErrRemoved is the outcome of a handshake that told a device of its removal.
	ErrRemoved = errors.New("it was removed from the folder")

	errStranger = errors.New("it is not a member of this folder")
)

// Door holds handshakes.
type Door struct {
	Host     *link.Host
	Tasks    *routine.Group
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

type role int

const (
	knocking role = iota + 1
	answering
)

// Open starts answering.
func (d *Door) Open() {
	d.roles = map[network.Conn]role{}
	d.Host.Handle(proto.SessionProtocol, d.answer)
	d.Host.OnDialled(d.Greet)
}

// Greet starts the handshake on an outbound connection, unless it has begun.
func (d *Door) Greet(conn network.Conn) {
	if !d.Roster.View().Exists() || !d.claim(conn, knocking) {
		return
	}
	d.Tasks.Go(func() {
		defer d.leave(conn, knocking)
		if stream, err := link.Open(d.Tasks.Context(), conn, proto.SessionProtocol); err == nil {
			d.converse(stream, knocking)
		}
	})
}

func (d *Door) answer(stream network.Stream) {
	conn := stream.Conn()
	if !d.Roster.View().Exists() {
		link.Drop(conn)
		return
	}
	if !d.claim(conn, answering) {
		// Hold the other's knock until ours has settled the matter.
		admitted, gone := d.Host.Outcome(conn)
		select {
		case <-admitted:
		case <-gone:
		}
		return
	}
	defer d.leave(conn, answering)
	d.converse(stream, answering)
}

// claim allows one handshake on a connection. A hole-punched one is outbound
// at both ends, and both knock: the knock of the lower ID wins.
func (d *Door) claim(conn network.Conn, r role) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	yields := d.roles[conn] == knocking && r == answering && conn.LocalPeer() > conn.RemotePeer()
	if d.roles[conn] != 0 && !yields {
		return false
	}
	d.roles[conn] = r
	return true
}

func (d *Door) leave(conn network.Conn, r role) {
	d.mu.Lock()
	owned := d.roles[conn] == r
	d.mu.Unlock()
	if !owned {
		return
	}
	link.Drop(conn)
	d.mu.Lock()
	delete(d.roles, conn)
	d.mu.Unlock()
}

// converse needs no deadlines: the gate cuts a connection that is not admitted in time.
func (d *Door) converse(stream network.Stream, r role) {
	other, h := stream.Conn().RemotePeer(), d.Table.Prepare(stream)
	err := d.knock(h.Framer, other, r)
	if err == nil {
		err = d.present(h.Framer, other, r)
	}
	if err == nil {
		err = d.Table.Run(h)
	}
	if err == nil {
		return
	}
	d.Logger.Debug("no session", "device", other, "error", err)
	if _, mismatch := errors.AsType[*proto.VersionError](err); mismatch || errors.Is(err, ErrRemoved) {
		d.Refused(other, err)
	}
	linger(stream)
}

// knock has each side prove that it knows the folder's secret.
func (d *Door) knock(frames *proto.Framer, other peer.ID, r role) error {
	view, self := d.Roster.View(), d.Roster.Self()
	ours := &proto.Knock{Versions: d.Versions, Proof: view.Folder.Derive("knock", []byte(self+other))}
	if r == knocking {
		if err := frames.Send(ours); err != nil {
			return err
		}
	}
	var theirs proto.Knock
	if err := frames.Receive(&theirs); err != nil {
		return err
	}
	if !hmac.Equal(theirs.Proof, view.Folder.Derive("knock", []byte(other+self))) {
		return errors.Join(errStranger, frames.Send(&proto.Refusal{Reason: proto.ReasonStranger}))
	}
	if r == answering {
		if err := frames.Send(ours); err != nil {
			return err
		}
	}
	return d.Versions.Check(view.Name(other), theirs.Versions)
}

// present exchanges credentials, and returns nil if both sides are members.
func (d *Door) present(frames *proto.Framer, other peer.ID, r role) error {
	self := d.Roster.Self()
	if r == knocking {
		if err := frames.Send(&proto.Credentials{Records: d.Roster.View().Credentials(self, other)}); err != nil {
			return err
		}
	}
	var theirs proto.Credentials
	if err := frames.Receive(&theirs); err != nil {
		return err
	}
	view, err := d.Roster.Hear(other, theirs.Records, time.Now())
	if err != nil {
		d.Logger.Warn("cannot store the member list", "error", err)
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
