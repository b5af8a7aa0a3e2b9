package daemon

import (
	"context"
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/store"
)

// salvagingService is the service, with a Check that first sees to the files of
// the state directory: the records cannot be checked until those are sound.
type salvagingService struct{ *service }

func (s salvagingService) Check(ctx context.Context, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	files, err := checkOwnFiles(s.State, repair)
	if err != nil {
		return files, err
	}
	switch damage := s.store.VerifyRecords(ctx); {
	case !errors.Is(damage, store.ErrNeedsRepair):
	case repair:
		salvaged, err := s.salvage(ctx)
		if files.Repaired = append(files.Repaired, describeSalvage(salvaged)...); err != nil {
			return files, err
		}
	default:
		files.Problems = append(files.Problems, fmt.Sprintf("The database cannot be relied on: %v.", damage))
		return files, nil
	}
	members := describeComparisons(s.node.Compare(ctx, repair), repair)
	var mended control.CheckReport
	if repair {
		if err = s.standAloneIfLast(); err == nil {
			mended, err = s.finishRepair(ctx, s.syncer, len(s.node.Members()) <= 1)
		}
		if err != nil {
			return files, err
		}
	}
	records, err := s.service.Check(ctx, repair, progress)
	return s.joinReports(files, members, mended, records), err
}

// salvage rebuilds a damaged database, and the replica on it. The device is offline
// meanwhile, since its connections count on a vector that it may have to take back.
func (s salvagingService) salvage(ctx context.Context) (store.SalvageReport, error) {
	if !s.node.Status().Paused {
		s.node.Pause()
		defer s.node.Resume()
	}
	report, err := s.store.Salvage(ctx)
	if err == nil && lostRecords(report.Losses) {
		if err = s.replica.Mending().Recover(); err == nil {
			s.shareNames()
			err = s.forgetStaleSettings()
		}
	}
	if err == nil {
		err = s.copyMembership()
	}
	return report, err
}

// checkOwnFiles checks the key and the settings, and with repair mends them.
func checkOwnFiles(state statedir.Dir, repair bool) (report control.CheckReport, err error) {
	if repair {
		report.Repaired, err = state.Mend(true)
	}
	for _, path := range state.Damaged() {
		report.Problems = append(report.Problems, humantext.Quote(path)+" is damaged.")
	}
	return report, err
}

func describeLosses(losses []store.Loss) []string { return convert(losses, store.Loss.String) }

func describeSalvage(report store.SalvageReport) []string {
	if report.Aside == "" {
		return nil
	}
	return append(describeLosses(report.Losses), fmt.Sprintf(
		"The database was rebuilt from all that could be read. The old files are in %s; delete them once you miss nothing.", humantext.Quote(report.Aside)))
}

// joinReports puts reports one after another, and ends with what is still unmended.
func (h *holdings) joinReports(reports ...control.CheckReport) (all control.CheckReport) {
	for _, report := range reports {
		all.Problems, all.Repaired = append(all.Problems, report.Problems...), append(all.Repaired, report.Repaired...)
	}
	all.Problems = append(all.Problems, h.unmendedProblems()...)
	return all
}
