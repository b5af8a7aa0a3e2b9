package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

const (
	waitBarInterval = 200 * time.Millisecond
	// reasonPatience bounds the question why a wait timed out.
	reasonPatience = time.Second
)

func waitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "wait [DIR]",
		Short: "Wait until every reachable device is up to date",
		Long: `Return once a fresh exchange shows that this device and every reachable member
have each other's changes and the content they want, visible through their
mounts. If the folder has other members, at least one must be reached.`,
		Example: `  movefs wait ~/Shared
  cp -r photos ~/Shared && movefs wait ~/Shared --timeout 10m && poweroff`,
	}
	var timeout durationFlag
	cmd.Flags().Var(&timeout, "timeout", "fail after this long (default: never)")
	return onFolder(cmd, func(t target) error { return runWait(cmd, t, time.Duration(timeout)) })
}

func runWait(cmd *cobra.Command, t target, timeout time.Duration) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if timeout > 0 {
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	err := waitUnderBar(ctx, t, humantext.NewBar(cmd.ErrOrStderr()))
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	ctx, cancel = context.WithTimeout(cmd.Context(), reasonPatience)
	defer cancel()
	status, statusErr := t.Status(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		reason := "the daemon does not answer"
		if statusErr == nil {
			reason = waitingFor(status)
		}
		err = fmt.Errorf("timed out after %s: %s", timeout, reason)
	}
	for _, problem := range status.Problems {
		err = fmt.Errorf("%w\n%s", err, problem.Message)
	}
	return err
}

func waitUnderBar(ctx context.Context, t target, bar *humantext.Bar) error {
	if !bar.Visible() {
		return t.Wait(ctx)
	}
	defer bar.Clear()
	done := make(chan error, 1)
	go func() { done <- t.Wait(ctx) }()
	for {
		if s, err := t.Status(ctx); err == nil {
			bar.Set(s.Transfer.TotalBytes-s.Transfer.Bytes, s.Transfer.TotalBytes, waitingFor(s))
		}
		select {
		case err := <-done:
			return err
		case <-time.After(waitBarInterval):
		}
	}
}

func waitingFor(s control.Status) string {
	var names []string
	var sending int64
	for _, d := range s.Peers {
		if d.Connected == s.Online() {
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
	}
	return fmt.Sprintf("waiting for %s, sending %s/s", humantext.And(names), humantext.Bytes(sending))
}
