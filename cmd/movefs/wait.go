package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

const (
	waitBarInterval = 200 * time.Millisecond
	// reasonPatience bounds the question why a wait timed out.
	reasonPatience = 3 * time.Second
)

func waitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "wait [DIR]",
		Short: "Wait until every reachable device is up to date",
		Long: `Return once a fresh exchange shows that this device and every reachable member
have each other's changes and the content they want, visible through their
mounts. If the folder has other members, at least one must be reached. It warns
if some content is then still on no other full replica.

With --safe it returns only once another full replica has everything on its disk.
That replica reads back all content that this device holds, so it takes as long
as reading that does. Use it before you delete this device's state.`,
		Example: `  movefs wait ~/Shared
  cp -r photos ~/Shared && movefs wait ~/Shared --timeout 10m && poweroff
  movefs wait ~/Shared --safe && movefs unmount ~/Shared`,
	}
	var timeout durationFlag
	cmd.Flags().Var(&timeout, "timeout", "fail after this long (default: never)")
	safe := cmd.Flags().Bool("safe", false, "also wait until another full replica has everything on its disk")
	return onFolder(cmd, func(t target) error {
		w := waiter{target: t, safe: *safe}
		err := w.run(cmd, time.Duration(timeout))
		if err == nil && !w.safe {
			warnOfOnlyCopy(cmd, t)
		}
		return err
	})
}

// warnOfOnlyCopy keeps a wait that succeeded from being taken for a backup.
func warnOfOnlyCopy(cmd *cobra.Command, t target) {
	s, err := t.Status(cmd.Context())
	i := slices.IndexFunc(s.Problems, func(p control.Problem) bool { return p.Kind == control.OnlyCopy })
	switch {
	case i >= 0:
		hint(cmd, "Warning: %s", s.Problems[i].Message)
	case s.OnlyHere.Files > 0:
		hint(cmd, "Warning: This device still has the only copy of %s.", s.OnlyHere)
	case err != nil || s.Counting && !slices.ContainsFunc(s.Peers, func(d control.Device) bool { return d.Connected && !d.OnDemand }):
		hint(cmd, "Warning: It is not known yet whether some content is only on this device. To be sure, add --safe.")
	}
}

// waiter is one run of movefs wait.
type waiter struct {
	target
	safe bool
}

func (w waiter) wait(ctx context.Context) error {
	if w.safe {
		return w.WaitSafe(ctx)
	}
	return w.Wait(ctx)
}

func (w waiter) run(cmd *cobra.Command, timeout time.Duration) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if timeout > 0 {
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	err := w.waitUnderBar(ctx, humantext.NewBar(cmd.ErrOrStderr()))
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	ctx, cancel = context.WithTimeout(cmd.Context(), reasonPatience)
	defer cancel()
	status, statusErr := w.Status(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		reason := "the daemon does not answer"
		if statusErr == nil {
			reason = w.waitingFor(status)
		}
		err = fmt.Errorf("timed out after %s: %s", timeout, reason)
	}
	for _, problem := range status.Problems {
		err = fmt.Errorf("%w\n%s", err, problem.Message)
	}
	return err
}

func (w waiter) waitUnderBar(ctx context.Context, bar *humantext.Bar) error {
	if !bar.Visible() {
		return w.wait(ctx)
	}
	defer bar.Clear()
	done := make(chan error, 1)
	go func() { done <- w.wait(ctx) }()
	for {
		if s, err := w.Status(ctx); err == nil {
			bar.Set(s.Transfer.TotalBytes-s.Transfer.Bytes, s.Transfer.TotalBytes, w.waitingFor(s))
		}
		select {
		case err := <-done:
			return err
		case <-time.After(waitBarInterval):
		}
	}
}

func (w waiter) waitingFor(s control.Status) string {
	var names []string
	var sending int64
	var tried []control.Device
	for _, d := range s.Peers {
		if d.Connected == s.Online() {
			tried = append(tried, d)
			names = append(names, humantext.Text(d.Name))
			sending += d.SendRate
		}
	}
	switch {
	case s.Paused:
		return "sync is paused; go online with movefs resume"
	case len(names) > 0 && !s.Online():
		return "no other device is reachable (tried " + strings.Join(names, ", ") + ")"
	case s.Transfer.Files > 0:
		return describeTransfer(s.Transfer)
	case len(names) == 0:
		return "flushing open files"
	case len(needs(tried)) > 0:
		return fmt.Sprintf("%s, sending %s/s", strings.Join(needs(tried), ", "), humantext.Bytes(sending))
	case w.safe && !slices.ContainsFunc(tried, func(d control.Device) bool { return !d.OnDemand }):
		return "no other full replica is reachable"
	case w.safe:
		return "waiting for a full replica to read back what it holds"
	}
	return fmt.Sprintf("waiting for %s, sending %s/s", humantext.And(names), humantext.Bytes(sending))
}
