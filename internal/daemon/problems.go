package daemon

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

// maxMissingFiles is how many failed reads status names.
const maxMissingFiles = 5

func problem(kind control.ProblemKind, format string, args ...any) control.Problem {
	return control.Problem{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func removal(network p2p.Status) []control.Problem {
	if network.Removed == nil {
		return nil
	}
	return []control.Problem{problem(control.Revoked,
		"This device was removed from the folder (revoked by %s at %s) and no longer syncs. Its files stay readable. To come back, join with a new invite and a new --state.",
		humantext.Text(network.Removed.By), humantext.Time(network.Removed.Time))}
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// storeProblems explains why the store fails, if it does.
func storeProblems(err error) []control.Problem {
	if err == nil {
		return nil
	}
	cause := humantext.Text(err.Error())
	switch {
	case isFull(err):
		return []control.Problem{problem(control.DiskFull,
			"The disk that holds the state is full (%s), so writes fail and sync is on hold. Free some space there, or delete files, empty .trash and run movefs gc. Sync resumes by itself.", cause)}
	case errors.Is(err, store.ErrDamaged):
		return []control.Problem{problem(control.StoreDamaged,
			"The state is damaged (%s). Writes and sync can fail until you mend it with movefs fsck --repair.", cause)}
	}
	return []control.Problem{problem(control.StoreFailed,
		"The state cannot be read or written (%s), so sync is on hold. Check its disk and the kernel's log, then unmount the folder and mount it again. If the disk is failing, first save the files with movefs export.", cause)}
}

// lostRecords says that a repair is unfinished, or waits for a member.
func (s *service) lostRecords() []control.Problem {
	return convert(s.unmendedProblems(), func(sentence string) control.Problem { return problem(control.StoreDamaged, "%s", sentence) })
}

// onlyCopy warns of content that is on no other full replica, and not on its way to one.
func onlyCopy(safety contentsync.Safety, status control.Status) []control.Problem {
	if safety.OnlyHere.Files == 0 || safety.Taken {
		return nil
	}
	var absent, stalled []string
	for _, d := range status.Peers {
		if d.Connected && !d.OnDemand {
			stalled = append(stalled, humantext.Text(d.Name))
		} else if !d.OnDemand {
			absent = append(absent, humantext.Text(d.Name))
		}
	}
	advice := "No other member keeps all content: add one with movefs invite, without --on-demand."
	switch {
	case status.Has(control.Revoked):
		advice = "Save it with movefs export."
	case len(stalled) > 0:
		advice = fmt.Sprintf("It is not being fetched by %s yet: if that lasts, run movefs status there.", humantext.And(stalled))
	case len(absent) > 0 && status.Paused:
		advice = "Go online with movefs resume."
	case len(absent) > 0:
		advice = fmt.Sprintf("Bring a full replica online: %s.", strings.Join(absent, ", "))
	}
	return []control.Problem{problem(control.OnlyCopy,
		"This device has the only copy of %s, and losing it would lose that. %s", status.OnlyHere, advice)}
}

// contentProblems finds the content that a device must keep for others, or cannot get.
type contentProblems struct{ *daemon }

// heldSpace names the members for which records or content are kept.
func (c contentProblems) heldSpace(network p2p.Status) (problems []control.Problem) {
	const usualAnswer = time.Minute // a connected member lets content go well within this
	if names := deviceNames(network, c.replica.HeldBy()); len(names) > 0 {
		problems = append(problems, problem(control.SpaceHeld,
			"The space of deleted files is held for %s, which must see the deletes first. Bring it online, or remove it with movefs revoke.",
			humantext.Text(humantext.And(names))))
	}
	for _, hold := range c.syncer.Holding() {
		advice := "Bring it online"
		if hold.Connected {
			advice = "Run movefs status there"
		}
		if !hold.Connected || time.Since(hold.Since) > usualAnswer {
			problems = append(problems, problem(control.SpaceHeld,
				"%s of replaced content is held for %s, which fetches on demand and may have copied or edited it. %s, or remove it with movefs revoke.",
				humantext.Bytes(hold.Bytes), humantext.Text(hold.Name), advice))
		}
	}
	return problems
}

// deviceProblems are what the network has noticed: clones, clocks, versions.
func deviceProblems(network p2p.Status) []control.Problem {
	return convert(network.Warnings, func(warning string) control.Problem {
		return problem(control.DeviceFault, "%s", humantext.Text(warning))
	})
}

// missingContent names files that could not be read or fetched, and who has them.
func (c contentProblems) missingContent(content contentsync.Progress, peers []control.Device) (problems []control.Problem) {
	for _, miss := range content.Misses[max(0, len(content.Misses)-maxMissingFiles):] {
		problems = append(problems, problem(control.ContentMissing,
			"%s could not be read: its content is not on this device. %s", humantext.Quote(miss.Path), whoHas(c.writer(miss.Path, miss.Content), peers)))
	}
	if content.Unavailable == 0 {
		return problems
	}
	message := fmt.Sprintf("No reachable device has the content of %s.", humantext.Count(content.Unavailable, "file"))
	// The first want is sure to be an unavailable one only if all are.
	if wants, _ := c.replica.Wants("", 1); len(wants) > 0 && content.Unavailable == content.Files {
		path := c.replica.Path(wants[0].File)
		message += fmt.Sprintf(" One is %s. %s", humantext.Quote(path), whoHas(c.writer(path, wants[0].Content), peers))
	}
	return append(problems, problem(control.ContentMissing, "%s", message))
}

// writer returns the device that wrote a version of a file, or "".
func (c contentProblems) writer(path string, version chunk.Ref) string {
	revisions, _ := c.replica.Commands().History(path) // it may have gone since
	if i := slices.IndexFunc(revisions, func(r folder.Revision) bool { return r.Content == version }); i >= 0 {
		return revisions[i].Device
	}
	return ""
}

// whoHas names the members that should have some content: its writer, and the
// full replicas that could not be asked.
func whoHas(writer string, peers []control.Device) string {
	var names []string
	for _, d := range peers {
		switch {
		case d.Name == writer:
			names = slices.Insert(names, 0, humantext.Text(d.Name)+" (which wrote it)")
		case !d.OnDemand && !d.Connected:
			names = append(names, humantext.Text(d.Name))
		}
	}
	if len(names) == 0 {
		return "No other member is known to have it; movefs history lists earlier versions."
	}
	return "Connect to a device that has it: " + strings.Join(names, ", ") + "."
}
