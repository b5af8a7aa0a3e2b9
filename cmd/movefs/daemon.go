package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/multiformats/go-multiaddr"
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/daemon"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/launch"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
)

const (
	maxNameBytes   = 64
	maxInviteBytes = 64 << 10
)

// daemonOptions are the flags that mount and serve share.
type daemonOptions struct {
	config   daemon.Config
	chosen   statedir.Settings
	state    string
	join     string
	keep     durationFlag
	cache    sizeFlag
	logLevel levelFlag
}

func (o *daemonOptions) addFlags(cmd *cobra.Command) {
	o.keep, o.cache = durationFlag(statedir.DefaultKeep), statedir.DefaultCacheBytes
	f := cmd.Flags()
	f.StringVar(&o.join, "join", "", "join the folder of an `INVITE`; - reads it from standard input")
	f.StringVar(&o.chosen.Name, "name", "", "this device's `NAME` (default: the host name)")
	f.StringArrayVar(&o.chosen.Listen, "listen", nil, "listen on a `MULTIADDR`; repeatable (default: TCP and QUIC on a remembered port)")
	f.StringArrayVar(&o.chosen.Peers, "peer", nil, "also look for a member at a `MULTIADDR`; repeatable")
	f.BoolVar(&o.chosen.NoDiscovery, "no-discovery", false, "dial known members only: no mDNS, no port mapping")
	f.BoolVar(&o.chosen.OnDemand, "on-demand", false, "fetch a file's content only when it is read or pinned")
	f.Var(&o.cache, "cache", "with --on-demand, how much unpinned content to keep")
	f.Var(&o.keep, "keep", "how long trash and old versions last")
	f.StringVar(&o.config.Metrics, "metrics", "", "serve Prometheus metrics at an `ADDRESS` such as 127.0.0.1:9464")
	f.Var(&o.logLevel, "log-level", "debug, info, warn or error")
}

// prepare checks the flags, and fills in all of the configuration but its places.
func (o *daemonOptions) prepare(cmd *cobra.Command) (err error) {
	o.config.Invite = strings.Clone(o.join)
	launch.HideArgument("--join")

	given, name := cmd.Flags().Changed, o.chosen.Name
	switch {
	case given("name") && (strings.TrimSpace(name) == "" || len(name) > maxNameBytes || humantext.Text(name) != name):
		return usageError(fmt.Sprintf("--name must be 1 to %d bytes of printable text", maxNameBytes))
	case given("state") && o.state == "":
		return usageError("--state is empty")
	case given("join") && o.join == "":
		return errors.New("the invite is empty\nGet one by running movefs invite on a device that has the folder")
	}
	if o.chosen.Listen, err = checkAddresses("--listen", o.chosen.Listen); err != nil {
		return err
	}
	if o.chosen.Peers, err = checkAddresses("--peer", o.chosen.Peers); err != nil {
		return err
	}
	o.config.LogLevel, o.config.Version = o.logLevel.Level, release
	o.config.Adjust = func(s *statedir.Settings) { o.adjust(given, s) }
	if o.config.Invite == "-" {
		if o.config.Invite, err = readInvite(cmd); err != nil {
			return err
		}
	}
	if o.config.Invite != "" && humantext.IsTerminal(cmd.ErrOrStderr()) {
		hint(cmd, "Joining...")
	}
	return nil
}

// checkAddresses drops empty values, which only clear the remembered ones.
func checkAddresses(flag string, addresses []string) ([]string, error) {
	addresses = slices.DeleteFunc(addresses, func(address string) bool { return address == "" })
	for _, address := range addresses {
		if _, err := multiaddr.NewMultiaddr(address); err != nil {
			return nil, usageError(fmt.Sprintf("%s %s is not a multiaddr such as /ip4/192.0.2.7/tcp/4001", flag, humantext.Quote(address)))
		}
	}
	return addresses, nil
}

// adjust lays the flags that were given over the remembered settings.
func (o *daemonOptions) adjust(given func(flag string) bool, s *statedir.Settings) {
	for flag, set := range map[string]func(){
		"name":         func() { s.Name = o.chosen.Name },
		"listen":       func() { s.Listen = o.chosen.Listen },
		"peer":         func() { s.Peers = o.chosen.Peers },
		"no-discovery": func() { s.NoDiscovery = o.chosen.NoDiscovery },
		"on-demand":    func() { s.OnDemand = o.chosen.OnDemand },
		"relay":        func() { s.Relay = o.chosen.Relay },
		"cache":        func() { s.CacheBytes = int64(o.cache) },
		"keep":         func() { s.Keep = time.Duration(o.keep) },
	} {
		if given(flag) {
			set()
		}
	}
}

// readInvite reads lines until they make an invite, which mail may have wrapped.
func readInvite(cmd *cobra.Command) (string, error) {
	typed := humantext.IsTerminal(cmd.InOrStdin())
	if typed {
		hint(cmd, "Paste the invite, and press Enter (twice, if nothing happens):")
	}
	read := make(chan string, 1)
	go func() {
		var text string
		for lines := bufio.NewScanner(io.LimitReader(cmd.InOrStdin(), maxInviteBytes)); lines.Scan(); {
			text += lines.Text() + "\n"
			if _, err := p2p.ParseInvite(text); err == nil || typed && lines.Text() == "" {
				break
			}
		}
		read <- strings.TrimSpace(text)
	}()
	select {
	case <-cmd.Context().Done():
		return "", context.Canceled
	case text := <-read:
		if text == "" {
			return "", errors.New("standard input held no invite\nGet one by running movefs invite on a device that has the folder")
		}
		return text, nil
	}
}

// run runs the daemon in this process.
func (o *daemonOptions) run(cmd *cobra.Command, ready func(daemon.Started)) error {
	// Whoever reads the output may leave, and no directory is to be kept busy.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if err := os.Chdir("/"); err != nil {
		return err
	}
	o.config.Ready = func(started daemon.Started) {
		ready(started)
		if err := launch.NotifySystemd(); err != nil {
			hint(cmd, "movefs: cannot tell systemd that the folder is ready: %v", err)
		}
	}
	return daemon.Run(cmd.Context(), o.config)
}
