package logfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLogStaysBoundedAndKeepsTheLatestRecords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	for run := range 3 {
		log, err := Open(path, 100)
		if err != nil {
			t.Fatal(err)
		}
		for i := range 25 {
			fmt.Fprintf(log, "record %02d\n", run*25+i)
		}
		if err := log.Close(); err != nil {
			t.Fatal(err)
		}
	}
	older, _ := os.ReadFile(path + ".1")
	newer, _ := os.ReadFile(path)
	var want strings.Builder
	for i := 60; i < 75; i++ {
		fmt.Fprintf(&want, "record %02d\n", i)
	}
	if got := string(older) + string(newer); got != want.String() {
		t.Errorf("the logs hold\n%s", got)
	}
}
