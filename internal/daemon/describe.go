package daemon

import (
	"cmp"
	"fmt"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// describe puts a conflict, and the ways to resolve it, into words.
func describe(c folder.Conflict) control.Conflict {
	out := control.Conflict{
		Kind: control.ConflictKind(c.Kind), Path: c.Path, Entry: c.Entry, Device: c.Device, Time: c.Time.Std(),
		Note: c.Note, IsDir: c.IsDir, Wanted: c.Wanted, Target: c.Target, Rival: c.Rival, Covered: c.Covered, Placed: c.Placed,
	}
	out.Summary, out.Choices = summary(out), choices(out)
	return out
}

func summary(c control.Conflict) string {
	device, rival := humantext.Text(c.Device), humantext.Text(cmp.Or(c.Rival, "another device"))
	path, entry, when := humantext.Quote(c.Path), humantext.Quote(c.Entry), humantext.Time(c.Time)
	switch {
	case c.Covered:
		return fmt.Sprintf("%s shared %s at %s at %s, but something local has that name on this device. Here the shared one is shown as %s.", device, thing(c), path, when, entry)
	case c.Placed:
		return fmt.Sprintf("%s put %s into %s at %s, as %s. It clashes with nothing: move it out, or remove it.", device, thing(c), folder.ConflictsName, when, entry)
	case c.Kind == control.Edit:
		return fmt.Sprintf("%s edited %s at %s, while %s edited it too. The version from %s is kept as %s.", device, path, when, rival, device, entry)
	case c.Kind == control.Name:
		return fmt.Sprintf("%s put %s at %s at %s, while %s used the same name. The one from %s is kept as %s.", device, thing(c), path, when, rival, device, entry)
	case c.Kind == control.Delete && c.Note:
		return fmt.Sprintf("%s deleted %s at %s without having seen the work of %s on it, so it was kept.", device, path, when, rival)
	case c.Kind == control.Delete:
		return fmt.Sprintf("The work of %s on %s at %s arrived after its place had been deleted. It is kept as %s.", device, path, when, entry)
	}
	crossed := fmt.Sprintf("%s moved %s to %s at %s, but together with a move by %s, that would put it inside itself.", device, path, humantext.Quote(c.Wanted), when, rival)
	if c.Note {
		return crossed + " The move was undone."
	}
	return fmt.Sprintf("%s Its old place is gone, so it is kept as %s.", crossed, entry)
}

func thing(c control.Conflict) string {
	if c.IsDir {
		return "a directory"
	}
	return "a file"
}

func choices(c control.Conflict) control.List[control.Choice] {
	device := humantext.Text(c.Device)
	switch {
	case c.Covered:
		return []control.Choice{
			{Keep: control.KeepBoth, Effect: "keep both, and rename the shared one on every device"},
			{Keep: control.KeepCurrent, Effect: "keep the local one, and delete the shared one on every device"},
			{Keep: control.KeepOther, Effect: "show the shared one, and delete the local one for good"},
		}
	case c.Placed:
		return []control.Choice{{Keep: control.KeepBoth, Effect: "move it into the folder"}}
	case c.Note && c.Kind == control.Delete:
		return []control.Choice{
			{Keep: control.KeepCurrent, Effect: "keep it, and drop the note"},
			{Keep: control.KeepOther, Effect: "delete it after all"},
		}
	case c.Note:
		return []control.Choice{
			{Keep: control.KeepCurrent, Effect: "leave things as they are, and drop the note"},
			{Keep: control.KeepOther, Effect: "make the move of " + device + " instead of the other"},
		}
	case c.Kind == control.Cycle || c.Kind == control.Delete:
		return []control.Choice{{Keep: control.KeepOther, Effect: "put it back where it was"}}
	}
	return []control.Choice{
		{Keep: control.KeepBoth, Effect: "keep both, side by side"},
		{Keep: control.KeepCurrent, Effect: "keep the one in the folder"},
		{Keep: control.KeepOther, Effect: "take the one from " + device},
	}
}
