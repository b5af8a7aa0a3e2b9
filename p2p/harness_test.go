package p2p

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/store"
)

const testPatience = time.Minute

func TestMain(m *testing.M) { leakcheck.Main(m) }

// device is a node on loopback, with a real replica and store.
type device struct {
	*Node
	t        testing.TB
	dir      string
	config   Config
	versions proto.Versions
	store    *store.Store
	replica  *replica.Replica
	faults   *faults
}

// faults sit between a node and its replica and store, to count and to misbehave.
type faults struct {
	*replica.Replica
	chunks *store.Store

	deaf, mute, corrupt  atomic.Bool // drop live batches; fail catch-ups; flip chunks' bits
	odd                  atomic.Bool // report a digest that no mending changes
	pulls, served, mends atomic.Int64
	stuck                atomic.Pointer[stall]
	problem              atomic.Pointer[error] // of Settle
}

// stall holds back catch-ups, and the chunks that spare does not name.
type stall struct {
	spare    chunk.ID
	entered  atomic.Int64
	released chan struct{}
	release  func()
}

func (f *faults) hold(id chunk.ID) {
	if s := f.stuck.Load(); s != nil && id != s.spare {
		s.entered.Add(1)
		<-s.released
	}
}

func (f *faults) ApplyLive(batch []byte) error {
	if f.deaf.Load() {
		return nil
	}
	return f.Replica.ApplyLive(batch)
}

func (f *faults) SendChanges(since folder.Vector, send func([]byte) error) error {
	if f.hold(chunk.ID{1}); f.mute.Load() {
		return errors.New("muted")
	}
	return f.Replica.SendChanges(since, send)
}

func (f *faults) ReceiveChanges(next func() ([]byte, error)) error {
	f.pulls.Add(1)
	return f.Replica.ReceiveChanges(next)
}

func (f *faults) Packed(id chunk.ID, buffer []byte) ([]byte, error) {
	f.hold(id)
	packed, err := f.chunks.Packed(id, buffer)
	if err != nil {
		return nil, err
	}
	if f.served.Add(1); f.corrupt.Load() {
		packed = slices.Clone(packed)
		packed[len(packed)-1] ^= 1
	}
	return packed, nil
}

func (f *faults) HasChunk(id chunk.ID) bool                  { return f.chunks.HasChunk(id) }
func (f *faults) PutPacked(id chunk.ID, packed []byte) error { return f.chunks.PutPacked(id, packed) }

func (f *faults) Settle(context.Context) error {
	if problem := f.problem.Load(); problem != nil {
		return *problem
	}
	return f.Acknowledge()
}

func (f *faults) Holds(refs []chunk.Ref) (held []bool) {
	for _, ref := range refs {
		held = append(held, f.HasChunk(ref.ID))
	}
	return held
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("got %v, want an error with %q", err, word)
		}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(testPatience); !holds(); <-poll.C {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testPatience)
	t.Cleanup(cancel)
	return ctx
}

func newDevice(t testing.TB, name string, tweaks ...func(*device)) *device {
	d := &device{t: t, dir: t.TempDir(), versions: proto.Spoken()}
	d.config = Config{
		Key: NewKey(), Name: name, Listen: []string{"/ip4/127.0.0.1/tcp/0"}, NoDiscovery: true,
		Logger: slog.New(slog.NewTextHandler(t.Output(), nil)).With("on", name),
	}
	for _, tweak := range tweaks {
		tweak(d)
	}
	t.Cleanup(d.stop)
	d.start()
	return d
}

func founder(t testing.TB, name string, tweaks ...func(*device)) *device {
	d := newDevice(t, name, tweaks...)
	check(t, d.Found())
	return d
}

// group returns a founder and the devices it invited, all in sync.
func group(t *testing.T, names ...string) []*device {
	t.Parallel()
	devices := []*device{founder(t, names[0])}
	for _, name := range names[1:] {
		devices = append(devices, devices[0].admit(name))
	}
	converge(devices...)
	return devices
}

func converge(devices ...*device) {
	for _, d := range devices {
		d.t.Helper()
		check(d.t, d.Wait(patient(d.t)))
	}
}

func (d *device) start() {
	d.store = must(store.Open(d.dir, store.Options{}))
	d.replica = must(replica.Open(d.store, replica.Options{Device: d.id(), Name: d.config.Name, Keep: time.Hour}))
	d.faults = &faults{Replica: d.replica, chunks: d.store}
	d.config.Replica, d.config.Chunks = d.faults, d.faults
	d.config.Records = comparing{d.replica.Mending(), d.faults}
	d.Node = must(start(d.config, d.versions))
	d.Serve(d.faults)
}

func (d *device) stop() {
	if d.Node == nil {
		return
	}
	if s := d.faults.stuck.Load(); s != nil {
		s.release()
	}
	if err := errors.Join(d.Close(), d.replica.Close(), d.store.Close()); err != nil {
		d.t.Error(err)
	}
	d.Node = nil
}

func (d *device) stall(spare chunk.ID) *stall {
	s := &stall{spare: spare, released: make(chan struct{})}
	s.release = sync.OnceFunc(func() { close(s.released) })
	d.faults.stuck.Store(s)
	return s
}

func (d *device) id() folder.DeviceID { return must(DeviceOf(d.config.Key)) }

func (d *device) invite() Invite { return must(ParseInvite(must(d.Invite(time.Hour)))) }

func (d *device) admit(name string, tweaks ...func(*device)) *device {
	d.t.Helper()
	joiner := newDevice(d.t, name, tweaks...)
	check(d.t, joiner.Join(patient(d.t), d.invite()))
	return joiner
}

func (d *device) mkdir(name string) {
	must(d.replica.Create(crdt.Root, name, folder.NewFile{Kind: folder.Directory, Mode: 0o755}))
}

func (d *device) has(name string) bool {
	_, err := d.replica.Lookup(crdt.Root, name)
	return err == nil
}

func (d *device) await(name string) {
	d.t.Helper()
	eventually(d.t, name+" to reach "+d.config.Name, func() bool { return d.has(name) })
}

// sees returns what d's status says of another device.
func (d *device) sees(other *device) Device {
	for _, listed := range d.Status().Devices {
		if listed.ID == other.id() {
			return listed
		}
	}
	return Device{}
}

func (d *device) awaitWarning(words string) {
	d.t.Helper()
	eventually(d.t, "a warning with "+words, func() bool { return strings.Contains(strings.Join(d.Status().Warnings, "\n"), words) })
}

func (d *device) awaitRemoval(by string) {
	d.t.Helper()
	eventually(d.t, d.config.Name+" to hear of its removal by "+by, func() bool {
		removed := d.Status().Removed
		return removed != nil && removed.By == by
	})
}

func quicOnly(d *device) { d.config.Listen = []string{"/ip4/127.0.0.1/udp/0/quic-v1"} }
