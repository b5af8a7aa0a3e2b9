package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

const momentHelp = `TIME is local unless it says, and may be 2026-12-20, '2026-12-20 14:00', 14:00,
yesterday, 2h, '2 hours ago' or RFC 3339. It means what this device showed then.`

// atFlag is the TIME of --at, as it was typed.
type atFlag struct {
	cmd  *cobra.Command
	text string
}

func addAtFlag(cmd *cobra.Command, usage string) *atFlag {
	f := &atFlag{cmd: cmd}
	cmd.Flags().StringVar(&f.text, "at", "", usage)
	return f
}

func (f *atFlag) given() bool { return f.cmd.Flags().Changed("at") }

// selection returns a path of t at that time, or now if none is given.
func (f *atFlag) selection(t target, path string) (s control.Selection, err error) {
	if s.Path = path; !f.given() {
		return s, nil
	}
	if s.At, err = humantext.ParseMoment(f.text, time.Now()); err == nil {
		s.At = folder.NearestTime(s.At).Std() // never the zero Time, which would mean now
		return s, nil
	}
	if reach, unreachable := t.Reach(f.cmd.Context()); unreachable == nil {
		return s, usageError(fmt.Sprintf("--at: %v\n%s", err, reach))
	}
	return s, usageError("--at: " + err.Error())
}

// exactly returns a moment as --at takes it.
func exactly(moment time.Time) string { return moment.Local().Format(time.RFC3339Nano) }
