package daemon

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/show"
	"github.com/movefs/movefs/internal/supply"
	"github.com/movefs/movefs/p2p"
)

// maxMissingFiles is how many files status names for each reason.
const maxMissingFiles = 5

func problem(kind control.ProblemKind, format string, args ...any) control.Problem {
	return control.Problem{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// ownProblems are those of this device and its disk.
func (s *service) ownProblems(status control.Status, network p2p.Status) (problems []control.Problem) {
	if r := network.Removed; r != nil {
		problems = append(problems, problem(control.Revoked,
			"This device was removed from the folder (revoked by %s at %s) and no longer syncs. Its files stay readable. To come back, join with a new invite and a new --state.",
			show.Text(r.By), show.Time(r.Time)))
	}
	if status.Disk.Full {
		problems = append(problems, problem(control.DiskFull,
			"The disk that holds the state is full, so writes fail with \"no space left\" and sync is on hold. Free some space there, or delete files, empty .trash and run movefs gc. Sync resumes by itself."))
	}
	if names := deviceNames(network, s.replica.HeldBy()); len(names) > 0 {
		problems = append(problems, problem(control.SpaceHeld,
			"The space of deleted files is held for %s, which must see the deletes first. Bring it online, or remove it with movefs revoke.",
			show.Text(show.And(names))))
	}
	return problems
}

// deviceProblems are what the network has noticed: clones, clocks, versions.
func deviceProblems(network p2p.Status) []control.Problem {
	return convert(network.Warnings, func(warning string) control.Problem {
		return problem(control.DeviceFault, "%s", show.Text(warning))
	})
}

// missingContent names files that could not be read or fetched, and who has them.
func (s *service) missingContent(content supply.Progress) (problems []control.Problem) {
	for _, miss := range content.Misses[max(0, len(content.Misses)-maxMissingFiles):] {
		problems = append(problems, problem(control.ContentMissing,
			"%s could not be read: its content is not on this device. %s", show.Quote(miss.Path), s.whoHas(miss.File)))
	}
	if content.Unavailable == 0 {
		return problems
	}
	message := fmt.Sprintf("No reachable device has the content of %s.", show.Count(content.Unavailable, "file"))
	wants, _ := s.replica.Wants("", maxMissingFiles) // without them, the count still stands
	for _, want := range slices.CompactFunc(wants, func(a, b folder.Want) bool { return a.File == b.File }) {
		message += fmt.Sprintf(" %s: %s", show.Quote(s.replica.Path(want.File)), s.whoHas(want.File))
	}
	return append(problems, problem(control.ContentMissing, "%s", message))
}

func (s *service) whoHas(file folder.NodeID) string {
	attr, err := s.replica.Stat(file)
	if err != nil {
		return "Bring the other devices online."
	}
	return fmt.Sprintf("It was written on %s, which has it.", show.Text(s.replica.Author(attr.Version)))
}
