package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

func devicesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "devices [DIR]",
		Short: "List the members of a folder",
		Long: `List the members of a folder, this device first. Devices that chose the same
name get a suffix that tells them apart.`,
		Example: `  movefs devices ~/Shared
  movefs devices ~/Shared --all --json`,
	}
	asJSON, all := jsonFlag(cmd), cmd.Flags().Bool("all", false, "also list removed devices")
	return onFolder(cmd, func(t target) error {
		s, err := t.Status(cmd.Context())
		if err != nil {
			return err
		}
		self := control.Device{Name: s.Name, ID: s.ID, Self: true, Connected: true, OnDemand: s.OnDemand, Removed: s.Has(control.Revoked), Level: s.Level}
		self.Needs = control.Amount{Files: s.Transfer.Files, Bytes: s.Transfer.Bytes}
		devices := slices.Concat([]control.Device{self}, s.Peers)
		if *all {
			devices = append(devices, s.Removed...)
		}
		if *asJSON {
			return printJSON(cmd, devices)
		}
		rows := deviceTable(devices)
		rows[0] = append(rows[0], "ID")
		for i, d := range devices {
			rows[i+1] = append(rows[i+1], d.ID)
		}
		rows.print(cmd)
		return nil
	})
}

func deviceTable(devices []control.Device) table {
	rows := table{{"DEVICE", "LINK", "LAST SEEN", "NOTES"}}
	for _, d := range devices {
		rows.add(d.Name, link(d), lastSeen(d), deviceNotes(d))
	}
	return rows
}

func link(d control.Device) string {
	switch {
	case d.Removed:
		return "removed"
	case d.Self:
		return "this device"
	case !d.Connected:
		return "offline"
	case d.Relayed:
		return "connected, relayed"
	}
	return "connected, direct"
}

func lastSeen(d control.Device) string {
	switch {
	case d.Connected:
		return "now"
	case d.LastSeen.IsZero():
		return "never"
	}
	return humantext.Duration(max(time.Since(d.LastSeen), time.Second)) + " ago"
}

func deviceNotes(d control.Device) string {
	var notes []string
	if d.OnDemand {
		notes = append(notes, "on demand")
	}
	if d.Behind {
		notes = append(notes, "lacks changes")
	}
	if d.Needs.Files > 0 {
		notes = append(notes, "needs "+d.Needs.String())
	}
	if d.SendRate > 0 || d.ReceiveRate > 0 {
		notes = append(notes, fmt.Sprintf("%s/s out, %s/s in", humantext.Bytes(d.SendRate), humantext.Bytes(d.ReceiveRate)))
	}
	return strings.Join(notes, ", ")
}
