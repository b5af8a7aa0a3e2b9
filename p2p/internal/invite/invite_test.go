package invite

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/proto"
)

const sampleText = "movefs1aeaaubiaanqweyyscaaqeayaaaaaaaaaaaaaaaaaaaabragiz22a2iqbbevaqbd7aaaacbqsrntquqfb"

func sample() Invite {
	return Invite{
		Inviter: peer.ID("\x00\x03abc"), Addresses: []ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/4747")},
		Secret: proto.InviteSecret{1, 2, 3}, Expires: time.Unix(1_800_000_000, 0), Pass: []byte{9},
	}
}

func TestGoldenText(t *testing.T) {
	if got := sample().Text(); got != sampleText {
		t.Errorf("got %s", got)
	}
}

func TestSurvivesPasting(t *testing.T) {
	const s = sampleText
	for _, pasted := range []string{
		s, "  " + s + "\r\n", `"` + s + `"`, "‘" + s + "’", "`" + s + "`.", strings.ToUpper(s),
		s[:3] + "\n" + s[3:40] + " \\\n  " + s[40:], "> " + s[:50] + "\n> " + s[50:],
		"movefs mount ~/movefs1 --join " + s + " --name laptop", "--join=" + s,
	} {
		if got, err := Parse(pasted); err != nil || !reflect.DeepEqual(got, sample()) {
			t.Errorf("%q: %+v, %v", pasted, got, err)
		}
	}
}

func TestEveryTypoIsNamedAsOne(t *testing.T) {
	const s = sampleText
	typos := []string{s + "a"}
	for i := len(prefix); i < len(s); i++ {
		typos = append(typos, s[:i], s[:i]+s[i+1:])
		for _, letter := range alphabet + "0189" {
			if byte(letter) != s[i] {
				typos = append(typos, s[:i]+string(letter)+s[i+1:])
			}
		}
	}
	for _, typo := range typos {
		if _, err := Parse(typo); !errors.Is(err, ErrMistyped) {
			t.Fatalf("%s: %v", typo, err)
		}
	}
}

func TestOtherTextsAreExplained(t *testing.T) {
	raw := []byte{format + 1, 0, 0, 0, 0, 0}
	newer := prefix + encoding().EncodeToString(binary.BigEndian.AppendUint32(raw, crc32.ChecksumIEEE(raw)))
	for text, want := range map[string]error{"": ErrNotInvite, "hello": ErrNotInvite, newer: ErrTooNew} {
		if _, err := Parse(text); !errors.Is(err, want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	raw, _ := verify(sampleText[len(prefix):])
	f.Add(sampleText, raw)
	f.Fuzz(func(t *testing.T, text string, raw []byte) {
		// The second text has a good checksum, which the fuzzer would never find.
		sealed := encoding().EncodeToString(binary.BigEndian.AppendUint32(raw, crc32.ChecksumIEEE(raw)))
		for _, text := range []string{text, prefix + sealed} {
			if parsed, err := Parse(text); err == nil && parsed.Inviter == "" {
				t.Errorf("%q has no inviter", text)
			}
		}
	})
}
