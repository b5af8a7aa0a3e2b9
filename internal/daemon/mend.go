package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/p2p"
	"github.com/movefs/movefs/store"
)

const (
	// memberFacts and memberSettings each hold the admissions of other devices.
	memberFacts    = "member/"
	memberSettings = "p2p/record/"

	unmendedText = "This device lost records to damage, so files may be missing or out of date here. " +
		"It gets them back by itself once it is mounted and another member is reachable. " +
		"If no other member is left, remove them all with movefs revoke."
	unrepairedText = "A repair of this device's state was not finished. Run movefs fsck --repair."
)

var errUnmended = errors.New("this device lost records to damage, and no other member has given them back yet")

func lostRecords(losses []store.Loss) bool {
	return slices.ContainsFunc(losses, func(l store.Loss) bool { return l.Records })
}

// mayHaveLost reports whether has is true of the keys of any loss of records.
func mayHaveLost(losses []store.Loss, has func(engine.KeyRange) bool) bool {
	return slices.ContainsFunc(losses, func(l store.Loss) bool { return l.Records && has(engine.KeyRange{From: l.From, To: l.To}) })
}

// damageOf says what a replica must do about a store that has just been opened.
func damageOf(s *store.Store, readOnly bool) replica.Damage {
	salvaged, _ := s.Salvaged()
	switch {
	case !lostRecords(salvaged) && !lostRecords(s.Losses()):
		return replica.Sound
	case readOnly:
		return replica.Unrepaired
	}
	return replica.Salvaged
}

// forgetStaleSettings drops the settings of which an older value would do harm: it
// would open a used invite again, or let content go that a member has built on.
func (h *holdings) forgetStaleSettings() error {
	return errors.Join(h.replica.Mending().ForgetSettings(inviteSettings), h.replica.Mending().ForgetSettings(contentsync.RetainedSetting))
}

// hadMembers reports whether anything shows that another device was ever admitted.
func (h *holdings) hadMembers() (bool, error) {
	facts, factsErr := h.replica.Facts(memberFacts)
	settings, err := h.replica.Settings(memberSettings)
	return len(facts)+len(settings) > 0, errors.Join(factsErr, err)
}

// standAloneIfLast stops waiting for lost records if nobody could give them back.
func (d *daemon) standAloneIfLast() error {
	if !d.replica.Mending().Pending() {
		return nil
	}
	network := d.node.Status()
	if network.Removed == nil && slices.ContainsFunc(network.Devices, func(d p2p.Device) bool { return !d.Self && !d.Removed }) {
		return nil
	}
	return d.replica.Mending().StandAlone()
}

// checkMayFound keeps a device that has lost the folder's secret from founding another
// folder with the same files.
func (d *daemon) checkMayFound() error {
	if !d.replica.Mending().Pending() {
		return nil
	}
	if had, err := d.hadMembers(); err != nil || !had {
		return err
	}
	return fmt.Errorf("the state in %s has lost its membership to damage\nGet an invite from another member and run this again with --join, or save the files with movefs export", d.State)
}

// finishRepair follows a salvage, once the members in reach have had their turn. It
// names what is still lost, rescues content that no record names, and clears the
// store's mark. alone says that there is no other member.
func (h *holdings) finishRepair(ctx context.Context, syncer *contentsync.Syncer, alone bool) (report control.CheckReport, err error) {
	losses, marked := h.store.Salvaged()
	if !marked {
		return report, nil
	}
	mending := h.replica.Mending()
	if mayHaveLost(losses, engine.KeyRange.HasFiles) {
		rescued, err := syncer.Rescue(ctx)
		if errors.Is(err, store.ErrDamaged) {
			report.Problems = append(report.Problems, "Content that has lost its name cannot be told from the rest until the damaged files are mended or purged.")
			return report, nil
		} else if err != nil {
			return report, err
		}
		if rescued > 0 {
			report.Problems = append(report.Problems, fmt.Sprintf(
				"Content that no record names is now in %s, as %s named recovered-*. Some may be old versions, parts of a file, or several small files in one.", folder.ConflictsName, humantext.Count(rescued, "file")))
		}
		if rescued > 0 && h.store.FormatRaised() {
			report.Repaired = append(report.Repaired, "The recovered files stay on this device, since some may have been local. Copy one into the folder to share it.")
		}
	}
	restored, remaining, err := mending.TakeLost()
	if err != nil {
		return report, err
	}
	for _, c := range remaining {
		report.Problems = append(report.Problems, fmt.Sprintf("%s %s.", humantext.Quote(c.Path), c.Harm))
	}
	switch {
	case !mayHaveLost(losses, engine.KeyRange.HasRecords) || mending.Pending():
	case alone:
		report.Problems = append(report.Problems, "No other member could give back the lost records. Files or changes that left no trace cannot be named.")
	default:
		report.Repaired = append(report.Repaired, fmt.Sprintf(
			"Another member gave back all its records, which made good %s. Only changes that had not reached it can be missing.", humantext.Count(restored, "known fault")))
	}
	return report, h.store.MarkMended()
}

// unmendedProblems says why records may be missing, if they may.
func (h *holdings) unmendedProblems() (sentences []string) {
	if _, marked := h.store.Salvaged(); marked {
		sentences = append(sentences, unrepairedText)
	}
	if h.replica.Mending().Pending() {
		sentences = append(sentences, unmendedText)
	}
	return sentences
}

func describeComparisons(comparisons []p2p.Comparison, repair bool) (report control.CheckReport) {
	for _, c := range comparisons {
		name := humantext.Text(c.Member)
		if c.Mended > 0 {
			report.Repaired = append(report.Repaired, fmt.Sprintf("Took %s from %s that this device lacked.", humantext.Count(c.Mended, "record"), name))
		}
		switch {
		case c.Err != nil:
			report.Problems = append(report.Problems, fmt.Sprintf("The records cannot be compared with those of %s: %v.", name, c.Err))
		case c.Differs && repair:
			report.Problems = append(report.Problems, fmt.Sprintf("The records still differ from those of %s. Run movefs fsck --repair there.", name))
		case c.Differs:
			report.Problems = append(report.Problems, fmt.Sprintf("This device and %s have had the same changes, but one of them lacks records.", name))
		}
	}
	return report
}
