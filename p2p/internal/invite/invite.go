// Package invite writes and reads invites, and keeps the inviter's account of
// those it made.
package invite

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

const (
	prefix   = "movefs1"
	alphabet = "abcdefghijklmnopqrstuvwxyz234567"
	format   = 1

	// Base32 turns 5 bytes into 8 letters. An invite is padded to whole groups, since a
	// partial one has unused bits, where the checksum would miss a typo.
	groupBytes   = 5
	groupLetters = 8

	checksumBytes = 4
	maxTextBytes  = 8 << 10
	maxCandidates = 8
)

// Why a text is not an invite.
var (
	ErrNotInvite = errors.New("this is not an invite (one begins with " + prefix +
		"): run `movefs invite` on a device that has the folder, and paste what it prints")
	ErrMistyped = errors.New("the invite is mistyped or cut short: copy the whole line again, or make a new one with `movefs invite`")
	ErrTooNew   = errors.New("the invite was made by a newer movefs: upgrade movefs on this device")
)

// Invite is what a new device needs to reach its inviter and be admitted.
type Invite struct {
	Inviter   peer.ID
	Addresses []ma.Multiaddr
	Secret    proto.InviteSecret
	Expires   time.Time
	Pass      []byte // for the relays among Addresses
}

func encoding() *base32.Encoding { return base32.NewEncoding(alphabet).WithPadding(base32.NoPadding) }

// Text returns the invite as one word, secret included.
func (i Invite) Text() string {
	body := proto.Marshal(&pb.Invite{
		Inviter: []byte(i.Inviter), Secret: i.Secret[:], Expires: i.Expires.Unix(), Pass: i.Pass, Addresses: proto.EncodeAddresses(i.Addresses),
	})
	padding := (groupBytes - (2+len(body)+checksumBytes)%groupBytes) % groupBytes
	raw := append([]byte{format, byte(padding)}, make([]byte, padding)...)
	raw = append(raw, body...)
	return prefix + encoding().EncodeToString(binary.BigEndian.AppendUint32(raw, crc32.ChecksumIEEE(raw)))
}

// Parse finds an invite in text. It may be in either case, be broken by
// spaces, quotes and line breaks, and have other words around it.
func Parse(text string) (Invite, error) {
	if len(text) > maxTextBytes {
		return Invite{}, ErrNotInvite
	}
	letters, wordEnds := joinWords(text)
	problem, start := ErrNotInvite, 0
	for range maxCandidates {
		found := strings.Index(letters[start:], prefix)
		if found < 0 {
			break
		}
		problem, start = ErrMistyped, start+found+len(prefix)
		for _, end := range wordEnds {
			if end <= start || (end-start)%groupLetters != 0 {
				continue
			}
			if raw, ok := verify(letters[start:end]); ok {
				return decode(raw)
			}
		}
	}
	return Invite{}, problem
}

// joinWords returns text's letters and digits, and where among them each word ends.
func joinWords(text string) (letters string, wordEnds []int) {
	apart := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }
	var joined strings.Builder
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), apart) {
		joined.WriteString(word)
		wordEnds = append(wordEnds, joined.Len())
	}
	return joined.String(), wordEnds
}

func verify(letters string) (raw []byte, ok bool) {
	raw, err := encoding().DecodeString(letters)
	if err != nil || len(raw) < 2+checksumBytes {
		return nil, false
	}
	raw, sum := raw[:len(raw)-checksumBytes], raw[len(raw)-checksumBytes:]
	return raw, crc32.ChecksumIEEE(raw) == binary.BigEndian.Uint32(sum)
}

func decode(raw []byte) (Invite, error) {
	if raw[0] > format {
		return Invite{}, ErrTooNew
	}
	var in pb.Invite
	c := proto.Unmarshal(raw[min(2+int(raw[1]), len(raw)):], &in)
	i := Invite{
		Inviter: c.Device("the inviter", in.Inviter), Addresses: proto.DecodeAddresses(in.Addresses), Expires: time.Unix(in.Expires, 0), Pass: in.Pass,
	}
	c.Fixed("the secret", i.Secret[:], in.Secret)
	if c.Err() != nil {
		return Invite{}, ErrMistyped
	}
	return i, nil
}
