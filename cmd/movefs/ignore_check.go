package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type localityJSON struct {
	Path     humantext.Path `json:"path"`
	Exists   bool           `json:"exists"`
	Local    bool           `json:"local"`
	NewLocal bool           `json:"new_local"`
	Linked   bool           `json:"linked"`
	Cause    control.Cause  `json:"cause"`
	Subject  humantext.Path `json:"subject"`
	Source   humantext.Path `json:"source"`
	Line     int            `json:"line"`
	Rule     humantext.Path `json:"rule"`
}

func printLocalities(cmd *cobra.Command, paths []judged, asJSON bool) error {
	if asJSON {
		return printJSONList(cmd, paths, func(p judged) localityJSON {
			return localityJSON{
				humantext.Path(p.path), p.Exists, p.Local, p.Ruled, p.Linked, p.Cause,
				humantext.Path(p.Subject), humantext.Path(p.Source), p.Line, humantext.Path(p.Rule),
			}
		})
	}
	for _, p := range paths {
		say(cmd, "%s", p.sentence())
		warnIfLinked(cmd, p)
	}
	return nil
}

func warnIfLinked(cmd *cobra.Command, p judged) {
	if p.Linked {
		say(cmd, "Only the name is local: %s is a hard link to a shared file, so its content is still sent.", p.name())
	}
}

func (p judged) sentence() string {
	side := "shared"
	if p.Local {
		side = "local"
	}
	switch {
	case !p.Exists:
		return fmt.Sprintf("%s does not exist, and a file there would be %s: %s.", p.name(), side, p.reason())
	case p.Local == p.Ruled:
		return fmt.Sprintf("%s is %s: %s.", p.name(), side, p.reason())
	case p.Local:
		return fmt.Sprintf("%s is local, though %s: a name is judged when it is given.\nTo share it, rename it and back.", p.name(), p.reason())
	}
	return fmt.Sprintf("%s is shared, though %s: a name is judged when it is given.\nMake it local with: %s", p.name(), p.reason(), p.command("ignore", p.path))
}

func (p judged) reason() string {
	subject := humantext.Quote(p.Subject)
	if p.Subject == p.path {
		subject = "it"
	}
	switch p.Cause {
	case control.ByRule:
		return fmt.Sprintf("line %d of %s (%s) matches %s", p.Line, humantext.Quote(p.Source), humantext.Text(p.Rule), subject)
	case control.ByDirectory:
		return "it is in the local directory " + subject
	case control.ByTrashCan:
		return subject + " is the desktop's trash can"
	case control.BySQLite:
		return "it is a side file of the SQLite database " + subject
	}
	return "no rule matches it"
}
