// Package demo acts out crossed moves on two real replicas.
package demo

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/humantext"
)

// patience bounds the whole script, which takes about a second.
const patience = 2 * time.Minute

// Options say where a demo speaks.
type Options struct {
	Out, Errors io.Writer
	// Linger, unless nil, keeps the replicas mounted until it yields a line.
	Linger io.Reader
}

// story is what two devices do while apart. Steps are commands, as printed.
type story struct {
	title              string
	before, onA, thenB []string
}

func stories() []story {
	return []story{{
		title:  "Crossed moves: the later one is undone",
		before: []string{"mkdir photos", "mkdir trips", "touch photos/beach.jpg", "touch trips/route.txt"},
		onA:    []string{"mv photos trips/"},
		thenB:  []string{"mv trips photos/"},
	}, {
		title:  "Crossed moves with no way back: the directory goes to _conflicts",
		before: []string{"mkdir notes", "mkdir old", "mkdir old/drafts", "touch notes/todo.txt", "touch old/drafts/plan.txt"},
		onA:    []string{"mv notes old/drafts/"},
		thenB:  []string{"mv old/drafts notes/", "rmdir old"},
	}}
}

type demo struct {
	Options
	a, b *device
}

// Run plays the demo, and leaves nothing behind.
func Run(ctx context.Context, o Options) (err error) {
	if err := fs.Check(); err != nil {
		return err
	}
	// A reader that leaves early, such as head, must not cut the clean-up short.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	scratch, err := os.MkdirTemp("", "movefs-demo-")
	if err == nil {
		scratch, err = filepath.EvalSymlinks(scratch)
	}
	if err != nil {
		return err
	}
	d := demo{Options: o, a: newDevice(scratch, "laptop"), b: newDevice(scratch, "desktop")}
	defer func() {
		stopErr := errors.Join(d.a.stop(), d.b.stop())
		if stopErr == nil {
			stopErr = os.RemoveAll(scratch)
		}
		err = errors.Join(err, stopErr)
	}()
	if err := d.play(ctx); err != nil {
		return err
	}
	if d.Linger != nil {
		d.linger(ctx)
	}
	return nil
}

func (d demo) play(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := d.a.start(ctx, "", d.Errors); err != nil {
		return err
	}
	invite, err := d.a.Invite(ctx, patience)
	if err != nil {
		return err
	}
	if err := d.b.start(ctx, invite.Text, d.Errors); err != nil {
		return err
	}
	fmt.Fprintf(d.Out, "Two devices share a folder over loopback:\n  %s\n  %s\n", humantext.Quote(d.a.point), humantext.Quote(d.b.point))
	for i, s := range stories() {
		fmt.Fprintf(d.Out, "\n%d. %s\n\n", i+1, s.title)
		if err := d.act(ctx, s); err != nil {
			return err
		}
		if err := d.showOutcome(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (d demo) act(ctx context.Context, s story) error {
	for _, step := range []func() error{
		func() error { return d.run(d.a, s.before) },
		func() error { return d.resolve(ctx) },
		func() error {
			fmt.Fprintln(d.Out, "  -- the link is cut --")
			return errors.Join(d.a.Pause(ctx), d.b.Pause(ctx))
		},
		func() error { return d.run(d.a, s.onA) },
		func() error { return d.run(d.b, s.thenB) },
		func() error {
			fmt.Fprintln(d.Out, "  -- the link is back --")
			return errors.Join(d.a.Resume(ctx), d.b.Resume(ctx))
		},
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return d.resolve(ctx)
}

func (d demo) run(on *device, commands []string) error {
	for _, command := range commands {
		fmt.Fprintf(d.Out, "  %s$ %s\n", on.name, command)
		if err := on.run(strings.Fields(command)); err != nil {
			return err
		}
	}
	return nil
}

func (d demo) resolve(ctx context.Context) error {
	for _, on := range []*device{d.a, d.b, d.a} { // again, for the compensations of the merge
		if err := on.Wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// showOutcome prints both mounts side by side, and explains the newest conflict.
func (d demo) showOutcome(ctx context.Context) error {
	left, leftErr := drawTree(d.a.point, "")
	right, rightErr := drawTree(d.b.point, "")
	conflicts, err := d.a.Conflicts(ctx)
	if err := errors.Join(leftErr, rightErr, err); err != nil {
		return err
	}
	fmt.Fprintf(d.Out, "\n%s\n", sideBySide(append([]string{d.a.name}, left...), append([]string{d.b.name}, right...)))
	if len(conflicts) == 0 {
		return errors.New("the crossed moves left nothing in _conflicts")
	}
	newest := conflicts[0]
	for _, c := range conflicts {
		if c.Time.After(newest.Time) {
			newest = c
		}
	}
	fmt.Fprintf(d.Out, "  %s\n", strings.ReplaceAll(newest.Summary, ". ", ".\n  "))
	return nil
}

func (d demo) linger(ctx context.Context) {
	fmt.Fprintf(d.Out, `
Both stay mounted. Try them from another terminal:
  echo hello >%[1]s/hello.txt; cat %[2]s/hello.txt
  movefs conflicts %[1]s
  movefs pause %[2]s
  movefs ui %[1]s
Press Enter to unmount both and delete them.
`, humantext.Quote(d.a.point), humantext.Quote(d.b.point))
	pressed := make(chan struct{})
	go func() {
		bufio.NewScanner(d.Linger).Scan()
		close(pressed)
	}()
	select {
	case <-pressed:
	case <-ctx.Done():
	}
}
