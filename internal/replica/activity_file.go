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

// tail returns the last events that q matches.
func (path activityFile) tail(q folder.LogQuery) (page folder.LogPage, _ error) {
	var oldest time.Time
	for _, name := range []string{string(path), path.older()} {
		if path == "" || len(page.Events) >= q.Limit {
			break
		}
		data, err := os.ReadFile(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return folder.LogPage{}, err
		}
		for len(data) > 0 && len(page.Events) < q.Limit {
			start := bytes.LastIndexByte(data, '\n')
			if e, ok := parseEvent(data[start+1:]); ok {
				if oldest = e.Time; q.Matches(e) {
					page.Events = append(page.Events, e)
				}
			}
			data = data[:max(start, 0)]
		}
	}
	if len(page.Events) < q.Limit {
		page.Begins = oldest
	}
	slices.Reverse(page.Events)
	return page, nil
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
