package p2p

import (
	"context"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

// laterBuild makes a device speak one level more than this build does.
func laterBuild(d *device) { d.versions.Newest++ }

// raiseLevel does what a later build does when someone uses a feature of level 2.
func (d *device) raiseLevel() { check(d.t, d.replica.SetFact("level/2", []byte{1})) }

func (d *device) fact(key string) []byte {
	for _, fact := range must(d.replica.Facts(key)) {
		if fact.Key == key {
			return fact.Value
		}
	}
	return nil
}

func TestMembersKnowEachOthersLevelAndFollowAnUpgrade(t *testing.T) {
	t.Parallel()
	a := founder(t, "a", laterBuild)
	b := a.admit("b")
	if a.sees(a).Level != 2 || b.sees(a).Level != 2 || a.sees(b).Level != 1 || a.Status().FolderLevel != 1 {
		t.Fatalf("a sees %+v and b sees %+v", a.Status(), b.Status())
	}
	for _, level := range []proto.Level{2, 1} {
		b.stop()
		b.versions.Newest = level
		b.start()
		eventually(t, "b's new level to arrive", func() bool { return a.sees(b).Level == uint64(level) })
	}
}

func TestAFolderOfAHigherLevelAsksForAnUpgrade(t *testing.T) {
	const outdated = "the folder speaks version 2 of the movefs protocol and this device version 1: upgrade movefs on this device"
	t.Parallel()
	a := founder(t, "a", laterBuild)
	b, away := a.admit("b"), a.admit("away")
	converge(a, b, away)
	away.Pause()
	unused := b.invite()
	a.raiseLevel()

	b.awaitWarning("upgrade movefs on this device")
	a.awaitWarning("upgrade movefs on b")
	b.raiseLevel() // as when the fact comes through another member, or was here before a downgrade
	b.awaitWarning(outdated)
	b.stop()
	b.start()
	expectError(t, b.Wait(patient(t)), outdated)
	_, err := b.Invite(time.Hour)
	expectError(t, err, outdated)
	expectError(t, newDevice(t, "c").Join(patient(t), unused), outdated)
	expectError(t, newDevice(t, "d").Join(patient(t), a.invite()), "upgrade movefs on this device")
	away.Resume()
	away.awaitWarning("upgrade movefs on this device")

	a.mkdir("from a")
	b.mkdir("from b")
	if status := b.Status(); status.FolderLevel != 2 || len(status.Warnings) != 1 || b.sees(a).Connected {
		t.Errorf("b's status is %+v", status)
	}
	b.stop()
	laterBuild(b)
	b.start()
	b.await("from a")
	a.await("from b")
}

// released is a daemon of the first release, with no mount.
type released struct {
	t             *testing.T
	binary, state string
}

func (d *device) admitReleased(t *testing.T, name string) released {
	home := t.TempDir()
	r := released{t, movetest.Released(t), filepath.Join(home, "state")}
	daemon := exec.CommandContext(t.Context(), r.binary, "serve", "--state", r.state, "--name", name,
		"--no-discovery", "--listen", "/ip4/127.0.0.1/tcp/0", "--join", must(d.Invite(time.Hour)))
	daemon.Env, daemon.Stderr = []string{"HOME=" + home}, t.Output()
	check(t, daemon.Start())
	t.Cleanup(func() { _ = daemon.Wait() }) // the end of the test's context has killed it
	eventually(t, name+" to join", func() bool { return r.run("status") != "" })
	return r
}

// run returns what a command prints, which is nothing if it fails.
func (r released) run(verb string, args ...string) string {
	ctx, cancel := context.WithTimeout(r.t.Context(), testPatience)
	defer cancel()
	out, _ := exec.CommandContext(ctx, r.binary, slices.Concat([]string{verb, "--state", r.state}, args)...).Output()
	return string(out)
}

// laterRecord returns d's admission of a new device, with a field of a later
// build both inside the signed body and outside it.
func (d *device) laterRecord() (admitted folder.DeviceID, signed []byte) {
	id := must(peer.IDFromPrivateKey(must(parseKey(NewKey()))))
	body := wire.Message(proto.Marshal(&pb.Record{Device: []byte(id), By: []byte(d.roster.Self()), Time: 1})).String(99, "later")
	signature := must(must(parseKey(d.config.Key)).Sign(d.roster.View().Folder.Derive("record", body)))
	return deviceID(id), wire.Message(proto.Marshal(&pb.SignedRecord{Body: body, Signature: signature})).String(99, "later")
}

func TestFieldsOfALaterBuildPassThroughThisOneAndTheReleasedOne(t *testing.T) {
	t.Parallel()
	a := founder(t, "a", laterBuild)
	old := a.admitReleased(t, "old")
	admitted, record := a.laterRecord()
	profileKey := "device/" + string(admitted)
	unreadable := []byte{0xff, 0xff, 0x03} // an address of a transport that neither build has
	profile := wire.Message(proto.Marshal(&pb.Profile{Name: []byte("x"), Addresses: [][]byte{unreadable}, Level: 3})).String(99, "later")
	check(t, a.replica.SetFact("member/later", record))
	check(t, a.replica.SetFact(profileKey, profile))
	converge(a)
	a.stop()

	b := newDevice(t, "b")
	check(t, b.Join(patient(t), must(ParseInvite(old.run("invite")))))
	old.run("pause")
	b.stop()
	b.start()
	c := b.admit("c")

	levels := map[string]uint64{}
	for _, listed := range c.Status().Devices {
		levels[listed.Name] = listed.Level
	}
	if len(levels) != 5 || levels["a"] != 2 || levels["old"] != 1 || levels["x"] != 3 {
		t.Errorf("the members' levels are %v", levels)
	}
	if !slices.Equal(c.fact(profileKey), profile) || !slices.Equal(c.fact("member/later"), record) {
		t.Errorf("the facts became %x and %x", c.fact(profileKey), c.fact("member/later"))
	}
	shown := c.roster.View().Credentials(must(peer.Decode(string(admitted))), "")
	if len(shown) != 1 || !slices.Equal(shown[0], record) {
		t.Errorf("a handshake would show the record as %x", shown)
	}
}

func TestTheReleasedBuildIsToldToUpgradeInAFolderOfAHigherLevel(t *testing.T) {
	t.Parallel()
	a := founder(t, "a", laterBuild)
	old := a.admitReleased(t, "old")
	a.raiseLevel()
	a.awaitWarning("upgrade movefs on old")
	eventually(t, "the released build to hear of it", func() bool {
		return strings.Contains(old.run("status", "--json"), "upgrade movefs on this device")
	})
}
