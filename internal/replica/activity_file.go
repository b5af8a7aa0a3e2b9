package replica

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// activityFile is the path of the log of changes, or "" for none. Each line has
// a time in nanoseconds and four quoted strings, separated by tabs. A full file
// replaces the one before it.
type activityFile string

const maxActivityBytes = 2 << 20

func (path activityFile) older() string { return string(path) + ".1" }

func (path activityFile) append(events []folder.Event) error {
	if path == "" || len(events) == 0 {
		return nil
	}
	var lines []byte
	for _, e := range events {
		// The newline comes first, so that a line cut short by a crash spoils no other.
		lines = strconv.AppendInt(append(lines, '\n'), e.Time.UnixNano(), 10)
		for _, field := range [...]string{e.Device, string(e.Action), e.Path, e.To} {
			lines = strconv.AppendQuote(append(lines, '\t'), field)
		}
	}
	if info, err := os.Stat(string(path)); err == nil && info.Size() > maxActivityBytes {
		if err := os.Rename(string(path), path.older()); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(string(path), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(lines)
	return errors.Join(err, file.Close())
}

// tail returns the last limit events, oldest first.
func (path activityFile) tail(limit int) ([]folder.Event, error) {
	var events []folder.Event
	for _, name := range []string{string(path), path.older()} {
		if path == "" || len(events) >= limit {
			break
		}
		data, err := os.ReadFile(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for len(data) > 0 && len(events) < limit {
			start := bytes.LastIndexByte(data, '\n')
			if e, ok := parseEvent(data[start+1:]); ok {
				events = append(events, e)
			}
			data = data[:max(start, 0)]
		}
	}
	slices.Reverse(events)
	return events, nil
}

func parseEvent(line []byte) (e folder.Event, ok bool) {
	fields := bytes.Split(line, []byte("\t"))
	texts := [...]*string{&e.Device, (*string)(&e.Action), &e.Path, &e.To}
	nanos, err := strconv.ParseInt(string(fields[0]), 10, 64)
	if e.Time = time.Unix(0, nanos); err != nil || len(fields) <= len(texts) {
		return e, false
	}
	for i, text := range texts {
		if *text, err = strconv.Unquote(string(fields[1+i])); err != nil {
			return e, false
		}
	}
	return e, true
}
