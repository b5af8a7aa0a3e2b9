package daemon

import (
	"fmt"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/p2p"
)

// maxMissingFiles is how many failed reads status names.
const maxMissingFiles = 5

func problem(kind control.ProblemKind, format string, args ...any) control.Problem {
	return control.Problem{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// ownProblems are those of this device and its disk.
func (s *service) ownProblems(status control.Status, network p2p.Status) (problems []control.Problem) {
	if r := network.Removed; r != nil {
		problems = append(problems, problem(control.Revoked,
			"This device was removed from the folder (revoked by %s at %s) and no longer syncs. Its files stay readable. To come back, join with a new invite and a new --state.",
			humantext.Text(r.By), humantext.Time(r.Time)))
	}
	if status.Disk.Full {
		problems = append(problems, problem(control.DiskFull,
			"The disk that holds the state is full, so writes fail with \"no space left\" and sync is on hold. Free some space there, or delete files, empty .trash and run movefs gc. Sync resumes by itself."))
	}
	if names := deviceNames(network, s.replica.HeldBy()); len(names) > 0 {
		problems = append(problems, problem(control.SpaceHeld,
			"The space of deleted files is held for %s, which must see the deletes first. Bring it online, or remove it with movefs revoke.",
			humantext.Text(humantext.And(names))))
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
func (s *service) missingContent(content contentsync.Progress, peers []control.Device) (problems []control.Problem) {
	for _, miss := range content.Misses[max(0, len(content.Misses)-maxMissingFiles):] {
		problems = append(problems, problem(control.ContentMissing,
			"%s could not be read: its content is not on this device. %s", humantext.Quote(miss.Path), whoHas(s.writer(miss.Path, miss.Content), peers)))
	}
	if content.Unavailable == 0 {
		return problems
	}
	message := fmt.Sprintf("No reachable device has the content of %s.", humantext.Count(content.Unavailable, "file"))
	// While others are still arriving, the first of them need not be among those.
	if wants, _ := s.replica.Wants("", 1); len(wants) > 0 && content.Unavailable == content.Files {
		path := s.replica.Path(wants[0].File)
		message += fmt.Sprintf(" One is %s. %s", humantext.Quote(path), whoHas(s.writer(path, wants[0].Content), peers))
	}
	return append(problems, problem(control.ContentMissing, "%s", message))
}

// writer returns the device that wrote a version of a file, or "".
func (s *service) writer(path string, version chunk.Ref) string {
	revisions, _ := s.replica.History(path) // it may have gone since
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
