package paper

import "testing"

// BenchmarkPaper prints each experiment at the paper's sizes:
//
//	go test ./internal/dev/paper -run '^$' -bench Paper -benchtime 1x -v
func BenchmarkPaper(b *testing.B) {
	plan := FullPlan()
	b.Run("apply", func(b *testing.B) { logRows(b, plan.applyTimes) })
	b.Run("compensations", func(b *testing.B) { logRows(b, plan.compensations) })
	b.Run("depths", func(b *testing.B) { logRows(b, plan.depths) })
}

func logRows[Row any](b *testing.B, experiment func() ([]Row, error)) {
	for b.Loop() {
		rows, err := experiment()
		if err != nil {
			b.Fatal(err)
		}
		for _, row := range rows {
			b.Logf("%+v", row)
		}
	}
}

// BenchmarkReplay is for profiling: one replica's inputs at 5,000 moves a second.
func BenchmarkReplay(b *testing.B) {
	w := workload{seed: 1, nodes: 500, moves: 50_000, rate: 5000}
	newTree := func() algorithm { return newUndoMarks(paperPreviousParents) }
	s, err := simulate(w, newTree)
	if err != nil {
		b.Fatal(err)
	}
	steps := s.sites[USEast].steps
	for b.Loop() {
		replay(newTree(), steps)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(steps)), "ns/step")
}
