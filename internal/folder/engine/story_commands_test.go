package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// call is one command of a story.
type call struct {
	*device
	args    []string
	sweep   folder.Sweep
	printed []string
}

var storyCommands = map[string]func(*call) error{
	// write PATH TEXT is the shell's >; sed saves by rename, and vim through PATH~.
	"write": func(c *call) error { return c.put(c.args[0], c.args[1]) },
	// refresh PATH TEXT is sed for a text that differs only in cached data.
	"refresh": func(c *call) error {
		temporary, by := c.args[0]+".lock", c.caller()
		if by.Refreshes = c.holding[c.stat(c.args[0]).ID]; by.Refreshes.IsZero() {
			by.Refreshes = c.stat(c.args[0]).Version
		}
		by.Held = nil
		err := c.put(temporary, c.args[1])
		_, renameErr := c.Rename(c.at(temporary), c.at(c.args[0]), folder.Replace, by)
		return errors.Join(err, renameErr)
	},
	"sleep": func(c *call) error {
		seconds, err := strconv.Atoi(c.args[0])
		c.w.now += folder.Time(seconds) * 1e9
		return err
	},
	"ignore": func(c *call) error {
		_, err := c.MakeLocal(c.at(c.args[0]), c.caller())
		return err
	},
	// inodes PATH... numbers the inodes in the order in which this device was first asked about them.
	"inodes": func(c *call) error {
		var line []string
		for _, path := range c.args {
			inode := c.stat(path).Inode
			if !slices.Contains(c.inodes, inode) {
				c.inodes = append(c.inodes, inode)
			}
			line = append(line, fmt.Sprint(path, " #", 1+slices.Index(c.inodes, inode)))
		}
		c.printed = []string{strings.Join(line, ", ")}
		return nil
	},
	"sed": func(c *call) error {
		temporary := c.args[0] + ".tmp"
		return errors.Join(c.put(temporary, c.args[1]), c.rename(temporary, c.args[0], folder.Replace))
	},
	"vim": func(c *call) error {
		path, backup := c.args[0], c.args[0]+"~"
		return errors.Join(c.rename(path, backup, folder.Replace), c.put(path, c.args[1]), c.removeAll(c.at(backup), c.sweep))
	},
	"mkdir": func(c *call) error {
		return c.each(func(n folder.Name) error {
			_, err := c.Create(n.Dir, n.Name, folder.NewFile{Kind: folder.Directory, Mode: 0o755})
			return err
		})
	},
	// rm PATH... is rm -r.
	"rm": func(c *call) error { return c.each(func(n folder.Name) error { return c.removeAll(n, c.sweep) }) },
	// mv FROM TO takes the whole new path.
	"mv":       func(c *call) error { return c.rename(c.args[0], c.args[1], folder.Replace) },
	"exchange": func(c *call) error { return c.rename(c.args[0], c.args[1], folder.Exchange) },
	"ln": func(c *call) error {
		n := c.at(c.args[1])
		_, err := c.Link(c.stat(c.args[0]).ID, n.Dir, n.Name, c.caller())
		return err
	},
	"chmod": func(c *call) error {
		mode, err := strconv.ParseUint(c.args[0], 8, 32)
		must(c.w.t, err)
		_, err = c.SetAttr(c.stat(c.args[1]).ID, folder.AttrChange{Mode: new(uint32(mode))})
		return err
	},
	"xattr": func(c *call) error {
		name, value, _ := strings.Cut(c.args[0], "=")
		return c.SetXattr(c.stat(c.args[1]).ID, name, []byte(value), folder.XattrAny)
	},
	// hold PATH opens it for writing, so that the mount keeps showing this version.
	"hold": func(c *call) error {
		a := c.stat(c.args[0])
		c.holding[a.ID] = a.Version
		return c.PrepareWrite(a.ID)
	},
	"resolve": func(c *call) error {
		keep := map[string]folder.Keep{"current": folder.KeepCurrent, "other": folder.KeepOther, "both": folder.KeepBoth}
		return c.ResolveConflict(c.expand(c.args[0]), keep[c.args[1]], c.held)
	},
	// restore PATH [N] restores the path, or its Nth newest version.
	"restore": (*call).restore,
	"history": func(c *call) error {
		revisions, err := c.History(c.args[0])
		for _, r := range revisions {
			c.printed = append(c.printed, c.w.texts[r.Content]+" by "+r.Device)
		}
		return err
	},
	"trash": func(c *call) error {
		if c.printed = c.tree(crdt.Trash, ".trash/"); len(c.printed) == 0 {
			c.printed = []string{"(empty)"}
		}
		return nil
	},
	// gc DEVICE... expires the whole trash and history, given these members.
	"gc": func(c *call) error {
		what := folder.Reclaiming{Before: c.w.now + 1e9}
		for _, name := range c.args {
			what.Members = append(what.Members, folder.DeviceID(name))
		}
		result, _, err := c.Reclaim(what, "")
		if len(result.HeldBy) > 0 {
			c.printed = []string{fmt.Sprint("held by ", result.HeldBy)}
		}
		return err
	},
	// backup NAME copies the state; rollback NAME starts again from that copy.
	"backup": func(c *call) error {
		c.w.backups[c.args[0]] = c.storage.Clone()
		return nil
	},
	"rollback": func(c *call) error {
		*c.device = *c.w.open(c.name, c.w.backups[c.args[0]], nil)
		return nil
	},
	"log": func(c *call) error {
		for _, e := range c.TakeNews().Events {
			c.printed = append(c.printed, strings.TrimSpace(fmt.Sprint(e.Device, " ", e.Action, " ", e.Path, " ", e.To)))
		}
		return nil
	},
}

// run takes each command for a process of its own, unless it starts with "then".
func (d *device) run(words []string) []string {
	if words[0] == "then" {
		words = words[1:]
	} else {
		d.w.sweeps++
		d.process = d.w.sweeps
	}
	command := storyCommands[words[0]]
	if command == nil {
		d.w.t.Fatalf("unknown command %q", words[0])
	}
	c := call{device: d, args: words[1:], sweep: d.process}
	if err := command(&c); err != nil {
		return append(c.printed, "error: "+err.Error())
	}
	return c.printed
}

func (c *call) caller() folder.Caller { return folder.Caller{Sweep: c.sweep, Held: c.held} }

func (c *call) put(path, text string) error { return c.writeBy(c.sweep, c.at(path), text) }

func (c *call) each(do func(folder.Name) error) (err error) {
	for _, path := range c.args {
		err = errors.Join(err, do(c.at(path)))
	}
	return err
}

func (c *call) rename(from, to string, mode folder.RenameMode) error {
	_, err := c.Rename(c.at(from), c.at(to), mode, c.caller())
	return err
}

func (c *call) expand(pattern string) string {
	if _, expanded, err := c.locate(pattern); err == nil {
		return expanded
	}
	return pattern
}

func (c *call) restore() error {
	path := c.expand(c.args[0])
	if len(c.args) == 1 {
		result, err := c.Restore(path)
		if result.Left > 0 {
			c.printed = []string{fmt.Sprint(result.Left, " left in the trash")}
		}
		return err
	}
	n, err := strconv.Atoi(c.args[1])
	must(c.w.t, err)
	revisions, err := c.History(path)
	if err != nil {
		return err
	}
	return c.RestoreVersion(path, revisions[n-1].Version)
}
