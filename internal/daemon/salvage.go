package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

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
	if repair {
		salvaged, err := s.store.Salvage(ctx)
		if err == nil {
			err = s.copyMembership()
		}
		if files.Repaired = append(files.Repaired, describeSalvage(salvaged)...); err != nil {
			return files, err
		}
	} else if err := s.store.VerifyRecords(ctx); errors.Is(err, store.ErrNeedsRepair) {
		files.Problems = append(files.Problems, fmt.Sprintf("The database cannot be relied on: %v.", err))
		return files, nil
	}
	records, err := s.service.Check(ctx, repair, progress)
	return s.joinReports(files, records), err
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

// joinReports puts the report on the files before that on the records.
func (h *holdings) joinReports(files, records control.CheckReport) control.CheckReport {
	if _, marked := h.store.Salvaged(); marked {
		files.Problems = append(files.Problems, "Records were lost to damage, and have not been mended.")
	}
	records.Problems = slices.Concat(files.Problems, records.Problems)
	records.Repaired = slices.Concat(files.Repaired, records.Repaired)
	return records
}
