package contentsync

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/store"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

// device is a real store, replica and Syncer, with a link to one other device.
type device struct {
	*Syncer
	t    *testing.T
	name string
	dir  string
	link *link
	log  movetest.LogBuffer

	restarting sync.Mutex // guards Syncer against the peer's goroutines
}

// pair returns a full replica and a second device with the given options.
func pair(t *testing.T, o Options) (a, b *device) {
	a, b = newDevice(t, "a", Options{}), newDevice(t, "b", o)
	a.link.peer.Store(b)
	b.link.peer.Store(a)
	a.Meet(a.link)
	b.Meet(b.link)
	t.Cleanup(func() { // before either store closes
		a.Close()
		b.Close()
	})
	return a, b
}

func newDevice(t *testing.T, name string, o Options) *device {
	d := &device{t: t, name: name, dir: t.TempDir()}
	o.Logger = slog.New(slog.NewTextHandler(&d.log, nil))
	s, err := store.Open(d.dir, store.Options{})
	check(t, err)
	r, err := replica.Open(s, replica.Options{Device: folder.DeviceID(name), Name: name, OnDemand: o.OnDemand, Keep: time.Hour})
	check(t, err)
	d.link = &link{self: d, store: s, joined: make(chan struct{})}
	d.Syncer = Start(r, s, content.NewLibrary(s, nil), d.link, o)
	t.Cleanup(func() {
		d.Close()
		check(t, errors.Join(r.Close(), s.Close()))
	})
	return d
}

// link is the Network and the Members of a device with one peer.
type link struct {
	self *device
	// earlier has the peer act as a build that takes no questions, and removed
	// takes it out of the folder.
	earlier, removed atomic.Bool
	store            *store.Store
	peer             atomic.Pointer[device]
	down             atomic.Bool
	// before, if set, sees each request first, and may delay or refuse it.
	before          atomic.Pointer[func(context.Context, []chunk.ID) error]
	requests, bytes atomic.Int64

	mu     sync.Mutex
	joined chan struct{}
}

func (l *link) remote() *Syncer {
	peer := l.peer.Load()
	peer.restarting.Lock()
	defer peer.restarting.Unlock()
	return peer.Syncer
}

func (l *link) intercept(before func(context.Context, []chunk.ID) error) { l.before.Store(&before) }

func (l *link) Fetch(ctx context.Context, ids []chunk.ID, _ bool) (failure error) {
	l.requests.Add(1)
	if before := l.before.Load(); before != nil {
		if err := (*before)(ctx, ids); err != nil {
			return err
		}
	}
	if l.down.Load() {
		return errors.New("offline")
	}
	for _, id := range ids {
		packed, err := l.remote().store.Packed(id, nil)
		if err == nil {
			l.bytes.Add(int64(len(packed)))
			err = l.store.PutPacked(id, packed)
		}
		if err != nil {
			failure = errors.New("nobody has it")
		}
	}
	return failure
}

func (l *link) Holders(_ context.Context, refs []chunk.Ref) [][]folder.DeviceID {
	holders := make([][]folder.DeviceID, len(refs))
	for i, held := range l.remote().Holds(refs) {
		if held && !l.down.Load() {
			holders[i] = []folder.DeviceID{l.peer.Load().link.Self()}
		}
	}
	return holders
}

func (l *link) Self() folder.DeviceID { return folder.DeviceID(l.self.name) }

func (l *link) Show(context.Context) error { return nil }

func (l *link) Others() []Member {
	if l.removed.Load() {
		return nil
	}
	peer := l.peer.Load()
	return []Member{{ID: peer.link.Self(), Name: peer.name, Connected: !l.down.Load(), Full: !l.remote().OnDemand}}
}

func (l *link) Query(ctx context.Context, _ folder.DeviceID, question []byte) ([]byte, error) {
	switch {
	case l.down.Load():
		return nil, ErrDisconnected
	case l.earlier.Load():
		return nil, errors.ErrUnsupported
	}
	return l.remote().Answer(ctx, question)
}

func (l *link) Exchange(ctx context.Context, _ folder.DeviceID) error {
	if l.down.Load() {
		return ErrDisconnected
	}
	peer := l.peer.Load()
	return errors.Join(peer.pull(), peer.Wait(ctx), l.self.pull())
}

func (l *link) Joined() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.joined
}

func (l *link) reconnect() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down.Store(false)
	close(l.joined)
	l.joined = make(chan struct{})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// noise is the content of the file with this name.
func noise(name string, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(chunk.Sum([]byte(name))).Read(data)
	return data
}

func (d *device) stat(name string) folder.Attr {
	d.t.Helper()
	attr, err := d.replica.Resolve(name)
	check(d.t, err)
	return attr
}

func (d *device) nameOf(name string) folder.Name {
	dir, base := path.Split(name)
	return folder.Name{Dir: d.stat(path.Clean("/" + dir)[1:]).ID, Name: base}
}

func (d *device) create(name string, kind folder.Kind) folder.Attr {
	d.t.Helper()
	at := d.nameOf(name)
	attr, err := d.replica.Create(at.Dir, at.Name, folder.NewFile{Kind: kind, Mode: 0o700})
	check(d.t, err)
	return attr.Attr
}

// write creates a file of noise.
func (d *device) write(name string, size int) chunk.Ref {
	d.t.Helper()
	return d.amend(d.create(name, folder.Regular), noise(name, size))
}

// amend writes over a file, and leaves no old version.
func (d *device) amend(file folder.Attr, data []byte) chunk.Ref {
	d.t.Helper()
	f := d.library.Open(chunk.Ref{})
	defer f.Close()
	check(d.t, f.WriteAt(data, 0))
	ref, err := f.Commit()
	check(d.t, err)
	_, err = d.replica.Write(file.ID, folder.Edit{Base: file.Version, Amend: true, Content: ref})
	check(d.t, err)
	return ref
}

// replace is amend that leaves no past to go back to either.
func (d *device) replace(file folder.Attr, data []byte) chunk.Ref {
	d.t.Helper()
	ref := d.amend(file, data)
	_, err := d.replica.Timeline().ForgetBefore(d.t.Context(), d.replica.Timeline().Reach().To)
	check(d.t, err)
	return ref
}

func (d *device) move(from, to string) {
	d.t.Helper()
	_, err := d.replica.Rename(d.nameOf(from), d.nameOf(to), folder.Replace, folder.Caller{})
	check(d.t, err)
}

func (d *device) read(name string) ([]byte, error) {
	r := d.library.Reader(d.stat(name).Content)
	data, err := io.ReadAll(r)
	return data, errors.Join(err, r.Close())
}

func (d *device) expectNoise(name string, size int) {
	d.t.Helper()
	if data, err := d.read(name); err != nil || !bytes.Equal(data, noise(name, size)) {
		d.t.Fatalf("%s reads as %d other bytes, %v", name, len(data), err)
	}
}

// catchUp brings the peer's records, without content.
func (d *device) catchUp() {
	d.t.Helper()
	check(d.t, d.pull())
}

func (d *device) pull() error {
	var parts [][]byte
	err := d.link.peer.Load().replica.SendChanges(d.replica.Vector(), func(part []byte) error {
		parts = append(parts, bytes.Clone(part))
		return nil
	})
	if err != nil {
		return err
	}
	return d.replica.ReceiveChanges(func() (part []byte, _ error) {
		part, parts = parts[0], parts[1:]
		return part, nil
	})
}

func (d *device) sync() {
	d.t.Helper()
	d.catchUp()
	check(d.t, d.Wait(d.t.Context()))
}

func (d *device) collect() {
	d.t.Helper()
	_, err := d.collector.collect(d.t.Context(), true)
	check(d.t, err)
}

func (d *device) awaitWhole(name string) {
	d.t.Helper()
	movetest.Eventually(d.t, name+" to arrive", func() bool { return d.whole(d.stat(name).Content) })
}

func (d *device) expectHere(want map[string]bool) {
	d.t.Helper()
	for name, here := range want {
		if got := d.whole(d.stat(name).Content); got != here {
			d.t.Errorf("%s is here: %v, want %v", name, got, here)
		}
	}
}

// flip changes a bit of the stored copy of some bytes that do not compress.
func (d *device) flip(sample []byte) {
	d.t.Helper()
	packs, err := filepath.Glob(filepath.Join(d.dir, "packs", "*"))
	check(d.t, err)
	for _, pack := range packs {
		data, err := os.ReadFile(pack)
		check(d.t, err)
		if at := bytes.LastIndex(data, sample); at >= 0 {
			f, err := os.OpenFile(pack, os.O_WRONLY, 0)
			check(d.t, err)
			_, err = f.WriteAt([]byte{data[at] ^ 1}, int64(at))
			check(d.t, errors.Join(err, f.Close()))
			return
		}
	}
	d.t.Fatal("the bytes are in no pack")
}
