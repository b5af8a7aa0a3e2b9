package session

import (
	"errors"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
)

func TestUpdatesBuildThePeersVectorAndShowItsClock(t *testing.T) {
	s := &Session{theirs: folder.Vector{}}
	for _, update := range []proto.Update{
		{Serial: 1, Risen: folder.Vector{1: 5, 2: 1}},
		{Clock: time.Now().Add(time.Hour).UnixMilli()},
		{Serial: 2, Risen: folder.Vector{2: 3}},
	} {
		if err := s.take(&update); err != nil {
			t.Fatal(err)
		}
	}
	if vector, serial := s.Known(); serial != 2 || vector[1] != 5 || vector[2] != 3 || s.ClockOffset().Round(time.Hour) != time.Hour {
		t.Errorf("vector %v at update %d, clock offset %v", vector, serial, s.ClockOffset())
	}
	if err := s.take(&proto.Update{Serial: 4}); !errors.Is(err, wire.ErrMalformed) {
		t.Errorf("a skipped update gave %v", err)
	}
}

func TestOurOwnStallIsNotThePeersSilence(t *testing.T) {
	var p pulse
	now := time.Now()
	p.received.Add(1)
	if !p.take(now) || !p.take(now.Add(time.Hour)) {
		t.Fatal("one late pulse ended the session")
	}
	for range maxSilentPulses - 2 {
		p.take(now)
	}
	if p.take(now) {
		t.Error("a silent peer counts as alive")
	}
}
