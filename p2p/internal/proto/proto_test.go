package proto

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

type golden struct {
	message Message
	frame   string
}

// goldens pins version 1 of the protocol. A change here breaks released devices.
func goldens() []golden {
	zeros := func(n int) string { return strings.Repeat("00", n) }
	return []golden{
		{&Refusal{Versions{1, 2}, ReasonVersion, "no"}, "0000000a01 0801 1002 1802 22026e6f"},
		{&Greeting{Versions{1, 1}, []byte{0xaa}}, "0000000702 0801 1001 1a01aa"},
		{&Credentials{[][]byte{{1}, {2}}}, "0000000603 0a0101 0a0102"},
		{&Join{Versions{1, 1}, InviteSecret{7}, "b"}, "0000001904 0801 1001 1a1007" + zeros(15) + "220162"},
		{&Welcome{peer.ID("\x00\x01a"), FolderSecret{9}, [][]byte{{1}}}, "0000002a05 0a03000161 122009" + zeros(31) + "1a0101"},
		{&Pass{3, []byte{4}}, "0000000506 0806 120104"},
		{&Hello{Instance{1}, Digest{2}}, "0000001c07 0a0801" + zeros(7) + "121002" + zeros(15)},
		{&Update{2, folder.Vector{5: 6}, 1, true}, "0000001108 0802 1209000000000000000506 1802 2001"},
		{&Pull{After: 3}, "0000000209 0803"},
		{&Pull{3, true}, "0000000409 0803 1001"},
		{&Summary{folder.Digest{Vector: Digest{1}, Records: Digest{2}}, true, true}, "0000002812 0a1001" + zeros(15) + "121002" + zeros(15) + "1801 2001"},
		{&Exchange{3, true}, "000000040b 0803 1001"},
		{&Exchanged{3, Digest{2}, "x"}, "000000170c 0803 121002" + zeros(15) + "1a0178"},
		{&Get{IDs: []chunk.ID{{1}}}, "000000220d 0a2001" + zeros(31)},
		{&Get{[]chunk.ID{{1}}, true}, "000000240d 0a2001" + zeros(31) + "1001"},
		{&Have{Get{IDs: []chunk.ID{{1}}}}, "000000220f 0a2001" + zeros(31)},
		{&Holds{[]chunk.Ref{{ID: chunk.ID{1}, Size: 5, Height: 1}}}, "0000002810 0a26 0a2001" + zeros(31) + "1005 1801"},
		{&Answers{[]bool{true, false}}, "0000000411 0a020100"},

		// Zero values are left out, but not zeros of a fixed length or in a list.
		{&Refusal{}, "0000000001"},
		{&Credentials{[][]byte{{}}}, "0000000203 0a00"},
		{&Pass{Expires: -1}, "0000000206 0801"},
		{&Update{}, "0000000008"},
		{&Update{Clock: -2}, "0000000208 1803"},
		{&Exchanged{}, "000000120c 1210" + zeros(16)},
		{&Get{}, "000000000d"},
		{&Holds{[]chunk.Ref{{}}}, "0000002410 0a22 0a20" + zeros(32)},
		{&Answers{}, "0000000011"},
	}
}

func blank(m Message) Message { return reflect.New(reflect.TypeOf(m).Elem()).Interface().(Message) }

func TestGoldenFrames(t *testing.T) {
	for _, g := range goldens() {
		var stream bytes.Buffer
		frames := NewFramer(&stream)
		if err := frames.Send(g.message); err != nil {
			t.Fatal(err)
		}
		if got, want := hex.EncodeToString(stream.Bytes()), strings.ReplaceAll(g.frame, " ", ""); got != want {
			t.Errorf("%T is\n%s, want\n%s", g.message, got, want)
		}
		got := blank(g.message)
		err := frames.Receive(got)
		if refusal, ok := errors.AsType[*Refusal](err); ok {
			got, err = refusal, nil
		}
		if err != nil || !reflect.DeepEqual(got, g.message) {
			t.Errorf("read back %+v, %v; want %+v", got, err, g.message)
		}
	}
}

func TestUnknownFieldsAreSkipped(t *testing.T) {
	for _, g := range goldens() {
		got := blank(g.message)
		if err := got.Decode(wire.Message(g.message.Encode()).String(99, "later")); err != nil || !reflect.DeepEqual(got, g.message) {
			t.Errorf("read %+v, %v; want %+v", got, err, g.message)
		}
	}
}

func TestBadFramesAreRefusedBeforeTheirBody(t *testing.T) {
	for name, header := range map[string][]byte{
		"too long":   {0xff, 0xff, 0xff, 0xff, byte(KindGreeting)},
		"wrong kind": {0, 0, 0, 1, byte(KindWelcome)},
	} {
		if err := NewFramer(bytes.NewBuffer(header)).Receive(new(Greeting)); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCountsAndSizesAreBounded(t *testing.T) {
	for _, m := range []Message{
		&Get{IDs: make([]chunk.ID, MaxAsked+1)},
		&Holds{make([]chunk.Ref, MaxAsked+1)},
		&Holds{[]chunk.Ref{{Size: -1}}},
		&Holds{[]chunk.Ref{{Height: chunk.MaxHeight + 1}}},
		&Credentials{make([][]byte, MaxRecords+1)},
		&Welcome{Founder: "\x00\x01a", Records: make([][]byte, MaxRecords+1)},
		&Welcome{},
		&Welcome{Founder: "no ID"},
	} {
		if err := blank(m).Decode(m.Encode()); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%T: %v", m, err)
		}
	}
}

func TestFieldsOfAFixedLengthAreChecked(t *testing.T) {
	short := []byte{1, 2, 3}
	for m, body := range map[Message][]byte{
		new(Join):      Marshal(&pb.Join{Secret: short}),
		new(Welcome):   Marshal(&pb.Welcome{Founder: []byte("\x00\x01a"), Secret: short}),
		new(Hello):     Marshal(&pb.Hello{Instance: short}),
		new(Hello):     Marshal(&pb.Hello{Digest: short}),
		new(Update):    Marshal(&pb.Update{Risen: short}),
		new(Exchanged): Marshal(&pb.Exchanged{Shown: short}),
		new(Get):       Marshal(&pb.ChunkList{Ids: short}),
		new(Holds):     Marshal(&pb.Holds{Files: []*pb.Content{{Id: short}}}),
	} {
		if err := m.Decode(body); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%T from %x: %v", m, body, err)
		}
	}
}

func TestALongListIsRefusedBeforeItIsAllocated(t *testing.T) {
	var in pb.Credentials
	err := Unmarshal(bytes.Repeat([]byte{0x0a, 0}, 2<<20), &in).Err()
	if !errors.Is(err, wire.ErrMalformed) || len(in.Records) > 0 {
		t.Errorf("read %d records, %v", len(in.Records), err)
	}
}

func TestTextIsMendedAndNotRefused(t *testing.T) {
	var join Join
	if err := join.Decode(Marshal(&pb.Join{Name: []byte("a\xff\n")})); err != nil || join.Name != "a\ufffd?" {
		t.Errorf("read %q, %v", join.Name, err)
	}
}

func TestPrintableKeepsTerminalsSafe(t *testing.T) {
	if got := Printable("a\x1b[2J\n\u202eé", 8); got != "a?[2J??" {
		t.Errorf("got %q", got)
	}
}

func TestPackerRoundTripsAndRefusesBombs(t *testing.T) {
	packer, err := NewPacker(MaxLiveBytes)
	if err != nil {
		t.Fatal(err)
	}
	for _, size := range []int{0, 10, minPackedBytes, MaxLiveBytes} {
		data := bytes.Repeat([]byte{'x'}, size)
		packed := packer.Pack(nil, data)
		if got, err := packer.Unpack(packed); err != nil || !bytes.Equal(got, data) || len(packed) > minPackedBytes {
			t.Errorf("%d bytes packed to %d: %v", size, len(packed), err)
		}
	}
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := packer.Unpack(encoder.EncodeAll(make([]byte, 4*MaxLiveBytes), []byte{codecZstd})); !errors.Is(err, wire.ErrMalformed) {
		t.Errorf("a bomb gave %v", err)
	}
}

// FuzzMessages gives every decoder the same bytes. What one accepts must
// encode to bytes that it reads back unchanged.
func FuzzMessages(f *testing.F) {
	for _, g := range goldens() {
		f.Add(g.message.Encode())
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, g := range goldens() {
			first, second := blank(g.message), blank(g.message)
			if first.Decode(body) != nil {
				continue
			}
			if err := second.Decode(first.Encode()); err != nil || !bytes.Equal(first.Encode(), second.Encode()) {
				t.Errorf("%+v became %+v, %v", first, second, err)
			}
		}
	})
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte{0, 0, 0, 1, byte(KindChunk), 7, 0, 0, 0, 0, byte(KindRefusal)})
	f.Fuzz(func(t *testing.T, stream []byte) {
		for frames := NewFramer(bytes.NewBuffer(stream)); ; {
			kind, body, err := frames.Next(KindGreeting, KindChunk)
			if err != nil {
				return
			}
			if len(body) > kind.maxBytes() {
				t.Fatalf("%d bytes of kind %d", len(body), kind)
			}
		}
	})
}

func FuzzUnpack(f *testing.F) {
	packer, err := NewPacker(MaxLiveBytes)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(packer.Pack(nil, make([]byte, 5000)))
	f.Fuzz(func(t *testing.T, packed []byte) {
		if data, err := packer.Unpack(packed); err == nil && len(data) > MaxLiveBytes {
			t.Fatalf("unpacked %d bytes", len(data))
		}
	})
}
