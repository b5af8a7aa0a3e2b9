package leakcheck

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestMain(m *testing.M) { Main(m) }

func block(until <-chan struct{}) { <-until }

func TestAGoroutineIsReportedUntilItEnds(t *testing.T) {
	const name = "github.com/movefs/movefs/internal/dev/leakcheck.block"
	before, lenient := takeBaseline(nil), takeBaseline([]Exception{Goroutine(name)})
	release := make(chan struct{})
	go block(release)
	if err := lenient.awaitReturn(patience); err != nil {
		t.Errorf("an excused goroutine gave %v", err)
	}
	if err := before.awaitReturn(0); err == nil || !strings.Contains(err.Error(), name) {
		t.Errorf("a running goroutine gave %v", err)
	}
	close(release)
	if err := before.awaitReturn(patience); err != nil {
		t.Error(err)
	}
}

func TestADescriptorIsReportedUntilItIsClosed(t *testing.T) {
	Check(t)
	before, lenient := takeBaseline(nil), takeBaseline([]Exception{Descriptor("")})
	file, err := os.Create(filepath.Join(t.TempDir(), "leaked"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := before.awaitReturn(0); err == nil || !strings.Contains(err.Error(), "descriptors left open") {
		t.Errorf("an open file gave %v", err)
	}
	if err := lenient.awaitReturn(0); err != nil {
		t.Errorf("an excused file gave %v", err)
	}
}
