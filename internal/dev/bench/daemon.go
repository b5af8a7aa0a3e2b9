package main

import (
	"fmt"
	"os/exec"
	"path/filepath"

	"github.com/movefs/movefs/internal/control"
)

// daemon is a mounted movefs on loopback.
type daemon struct {
	*bench
	name, dir, state, listen string
	client                   *control.Client
}

func (b *bench) statePath(name string) string { return b.path(name + ".state") }

func (b *bench) newDaemon(name string, flags ...string) *daemon {
	d := &daemon{bench: b, name: name, dir: b.path(name), state: b.statePath(name), listen: fmt.Sprint("/ip4/127.0.0.1/tcp/", b.freePort())}
	d.client = control.NewClient(d.state)
	b.cleanups = append(b.cleanups, func() {
		_ = exec.Command(b.movefs, "unmount", "--force", d.dir).Run() // it may be unmounted already
	})
	d.mount(flags...)
	return d
}

func (d *daemon) mount(flags ...string) {
	d.run(d.movefs, append([]string{"mount", d.dir, "--state", d.state, "--name", d.name, "--listen", d.listen, "--no-discovery"}, flags...)...)
}

func (d *daemon) unmount() { d.run(d.movefs, "unmount", d.dir) }

func (d *daemon) file(name string) string { return filepath.Join(d.dir, name) }

func (d *daemon) status() control.Status { return must(d.client.Status(d.ctx)) }

func (d *daemon) wait() { check(d.client.Wait(d.ctx)) }

func (d *daemon) traffic() int64 {
	s := d.status()
	return s.BytesSent + s.BytesReceived
}

// movefsPair is two daemons that share a folder.
type movefsPair struct{ first, second *daemon }

func (b *bench) newMovefsPair() movefsPair {
	first := b.newDaemon("a")
	p := movefsPair{first, b.newDaemon("b", "--join", b.run(b.movefs, "invite", first.dir))}
	first.wait()
	return p
}

func (p movefsPair) dirs() (string, string) { return p.first.dir, p.second.dir }
func (p movefsPair) traffic() int64         { return p.second.traffic() }
func (p movefsPair) pids() []int            { return []int{p.first.status().PID, p.second.status().PID} }
func (p movefsPair) awaitContent(totals)    { p.first.wait() }

// awaitMove has nothing to wait for: once a move shows, all below it is there.
func (p movefsPair) awaitMove(totals) {}
