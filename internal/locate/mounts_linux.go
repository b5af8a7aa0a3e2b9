package locate

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/movefs/movefs/internal/statedir"
)

// Mounts reads the kernel's table. A movefs mount names its state directory as
// its source.
func Mounts() (Table, error) {
	text, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return nil, fmt.Errorf("cannot list mounts: %w", err)
	}
	return parseMountInfo(string(text)), nil
}

func parseMountInfo(text string) (table Table) {
	for line := range strings.SplitSeq(text, "\n") {
		before, after, _ := strings.Cut(line, " - ")
		mount, system := strings.Split(before, " "), strings.Split(after, " ")
		if len(mount) < 5 || len(system) < 3 || system[0] != "fuse.movefs" {
			continue
		}
		m := Mount{
			Root:  strings.TrimPrefix(unescape(mount[3]), "/"),
			Point: unescape(mount[4]),
			State: statedir.Dir(unescape(system[1])),
		}
		for option := range strings.SplitSeq(system[2], ",") {
			if uid, ok := strings.CutPrefix(option, "user_id="); ok {
				m.UID, _ = strconv.Atoi(uid) // the kernel wrote it
			}
		}
		table = append(table, m)
	}
	return table
}

var octalEscape = regexp.MustCompile(`\\[0-3][0-7]{2}`)

func unescape(field string) string {
	return octalEscape.ReplaceAllStringFunc(field, func(code string) string {
		return string([]byte{(code[1]-'0')<<6 | (code[2]-'0')<<3 | (code[3] - '0')})
	})
}
