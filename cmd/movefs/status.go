package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [DIR]",
		Short: "Show devices, transfers, conflicts, disk use, and anything wrong",
		Long: `Show the other devices and how much each still needs, what is left to fetch,
how much content is only on this device, conflicts, disk use, old versions that
gave way on a low disk, and where the log is.

It also says what is wrong, if anything: content of which this device has the
only copy, a full or failing disk, a cloned state directory, a clock far off,
this device's removal, a device whose absence holds space, content that no
reachable device has, an ignore rule that cannot be used, or a shared entry whose
name a local one has.`,
		Example: `  movefs status ~/Shared
  movefs status --json | jq '.peers[] | select(.connected) | .name'`,
	}
	asJSON := jsonFlag(cmd)
	return onFolder(cmd, func(t target) error {
		status, err := t.Status(cmd.Context())
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd, status)
		}
		printStatus(cmd, t, status)
		return nil
	})
}

func printStatus(cmd *cobra.Command, t target, s control.Status) {
	var facts table
	facts.add("Folder", cmp.Or(s.Mount, "served, with no mount"))
	facts.add("Device", s.Name)
	facts.add("Sync", syncState(t, s))
	if s.Transfer.Files > 0 {
		facts.add("To fetch", describeTransfer(s.Transfer))
	}
	facts.add("Only here", onlyHere(s))
	facts.add("Traffic", fmt.Sprintf("%s sent, %s received", humantext.Bytes(s.BytesSent), humantext.Bytes(s.BytesReceived)))
	if s.Conflicts > 0 {
		facts.add("Conflicts", fmt.Sprintf("%d; see: %s", s.Conflicts, t.command("conflicts", "")))
	} else {
		facts.add("Conflicts", "none")
	}
	facts.add("Disk", fmt.Sprintf("%s used, %s free", humantext.Bytes(s.Disk.Used), humantext.Bytes(s.Disk.Free)))
	if s.GaveWay.Versions > 0 {
		facts.add("History", describeGaveWay(s.GaveWay))
	}
	if !s.GaveWay.RewindFrom.IsZero() {
		facts.add("Rewind", "what came before "+humantext.Time(s.GaveWay.RewindFrom)+" gave way on a low disk")
	}
	if s.OnDemand {
		facts.add("On demand", fmt.Sprintf("%s cached of at most %s", humantext.Bytes(s.Disk.Cached), humantext.Bytes(s.Disk.CacheLimit)))
	}
	for _, pin := range s.Pins {
		facts.add("Pinned", target{path: pin}.name())
	}
	facts.add("State", s.State)
	facts.add("Log", s.Log)
	facts.print(cmd)

	if len(s.Peers) > 0 {
		say(cmd, "")
		deviceTable(s.Peers).print(cmd)
	}
	for _, problem := range s.Problems {
		say(cmd, "\nWarning: %s", problem.Message)
	}
}

func syncState(t target, s control.Status) string {
	switch {
	case s.Has(control.Revoked):
		return "stopped: this device was removed"
	case s.Disk.Full:
		return "on hold: the disk is full"
	case s.StoreFailed():
		return "on hold: the state is damaged or its disk is failing"
	case s.Paused:
		return "paused; go online with: " + t.command("resume", "")
	case len(s.Peers) == 0:
		return "no other device yet; add one with: " + t.command("invite", "")
	case !s.Online():
		return "offline: no other device is reachable"
	case s.Has(control.OnlyCopy):
		return "not safe: some content is only on this device"
	case s.Transfer.Files > 0 || s.OnlyHere.Files > 0 || slices.ContainsFunc(s.Peers, catchingUp):
		return "syncing"
	case len(needs(s.Peers)) > 0:
		return "waiting for offline devices: " + strings.Join(needs(s.Peers), ", ")
	case s.Counting:
		return "counting what the other devices need"
	}
	return "up to date with the connected devices"
}

func catchingUp(d control.Device) bool { return d.Connected && (d.Behind || d.Needs.Files > 0) }

// needs returns a phrase for each device that has content to fetch.
func needs(devices []control.Device) (phrases []string) {
	for _, d := range devices {
		if d.Needs.Files > 0 {
			phrases = append(phrases, fmt.Sprintf("%s needs %s", humantext.Text(d.Name), d.Needs))
		}
	}
	return phrases
}

func onlyHere(s control.Status) string {
	switch {
	case s.Counting && s.OnlyHere.Files == 0:
		return "still counting"
	case s.Counting:
		return s.OnlyHere.String() + " at the last count"
	case s.OnlyHere.Files == 0:
		return "nothing"
	}
	return s.OnlyHere.String()
}

func describeTransfer(t control.Transfer) string {
	parts := []string{fmt.Sprintf("%s in %s left", humantext.Bytes(t.Bytes), humantext.Count(t.Files, "file"))}
	if t.Rate > 0 {
		parts = append(parts, humantext.Bytes(t.Rate)+"/s")
	}
	if t.Unavailable > 0 {
		parts = append(parts, fmt.Sprintf("%d unavailable", t.Unavailable))
	}
	return strings.Join(parts, ", ")
}

func describeGaveWay(g control.GaveWay) string {
	return fmt.Sprintf("%s (%s) gave way on a low disk, the last at %s; none was current for over %s",
		humantext.Count(g.Versions, "old version"), humantext.Bytes(g.Bytes), humantext.Time(g.Last),
		humantext.Duration(time.Duration(math.Ceil(g.Longest))*time.Second))
}
