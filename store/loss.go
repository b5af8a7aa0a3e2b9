package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store/internal/disk"
)

// markFile exists from before a salvage changes anything until MarkMended.
const markFile = "salvaged"

var errUnmended = fmt.Errorf("no content is collected until the records are mended, since their %w; %w", ErrDamaged, ErrNeedsRepair)

// Loss is one fault in a store's files, and what it cost.
type Loss struct {
	// File is where the fault was, and Problem completes a sentence about it.
	File, Problem string
	// Records is set if records may be missing, or be older than they were, or be
	// back after being deleted.
	Records bool
	// From and To bound the keys of those records, both included. An empty bound
	// is unknown.
	From, To string
	// Chunks is set if entries of the chunk index were lost. Those that could be
	// found again in the packs are back.
	Chunks bool
}

// String returns a sentence for a person.
func (l Loss) String() string {
	cost := "Nothing was lost"
	switch {
	case l.Records && l.From == "" && l.To == "":
		cost = "Any records that it held there are missing or out of date"
	case l.Records:
		cost = fmt.Sprintf("The records that it held from key %s to %s are missing or out of date", keyText(l.From, "the first"), keyText(l.To, "the last"))
	case l.Chunks:
		cost = "It held only places of content, which were looked for again"
	}
	return fmt.Sprintf("%s %s. %s.", l.File, l.Problem, cost)
}

// keyText gives a key as its table's letter and the start of the rest in hex.
func keyText(key, unknown string) string {
	if key == "" {
		return unknown
	}
	return fmt.Sprintf("%q%.24x", rune(key[0]), key[1:])
}

func lossesOf(damage []disk.Damage) (losses []Loss) {
	recordOf := func(key []byte) string {
		if len(key) == 0 || key[0] != recordSpace {
			return ""
		}
		return string(key[1:])
	}
	for _, d := range damage {
		losses = append(losses, Loss{
			File: d.File, Problem: d.Problem, Records: mayHold(d, recordSpace), Chunks: mayHold(d, chunkSpace),
			From: recordOf(d.From), To: recordOf(d.To),
		})
	}
	return losses
}

// Salvaged reports whether a salvage may have lost records that have not been
// mended since, and returns the losses. While it does, Collect refuses to run.
func (s *Store) Salvaged() (losses []Loss, marked bool) {
	path := filepath.Join(s.dir, markFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, false
	}
	if losses, sound := decodeMark(data); sound && err == nil {
		return losses, true
	}
	return []Loss{{File: path, Problem: "cannot be read", Records: true, Chunks: true}}, true
}

// MarkMended syncs the store, and then durably clears what Salvaged reports.
func (s *Store) MarkMended() error {
	if s.readOnly {
		return errReadOnly
	}
	s.collecting.Lock() // so that no salvage sets the mark meanwhile
	defer s.collecting.Unlock()
	if err := s.Sync(); err != nil {
		return err
	}
	if err := s.fs.Remove(filepath.Join(s.dir, markFile)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return s.fs.SyncDir(s.dir)
}

// mark adds to what Salvaged reports, unless nothing was lost.
func (s *Store) mark(losses []Loss) error {
	all, _ := s.Salvaged()
	for _, l := range losses {
		if (l.Records || l.Chunks) && !slices.Contains(all, l) {
			all = append(all, l)
		}
	}
	if len(all) == 0 {
		return nil
	}
	return disk.WriteFile(s.fs, filepath.Join(s.dir, markFile), encodeMark(all))
}

const tagLoss wire.Tag = 1

const (
	tagFile wire.Tag = iota + 1
	tagProblem
	tagRecords
	tagFrom
	tagTo
	tagChunks
)

func encodeMark(losses []Loss) []byte {
	var m wire.Message
	for _, l := range losses {
		m = m.Item(tagLoss, wire.Message(nil).String(tagFile, l.File).String(tagProblem, l.Problem).
			Bool(tagRecords, l.Records).String(tagFrom, l.From).String(tagTo, l.To).Bool(tagChunks, l.Chunks))
	}
	return binary.LittleEndian.AppendUint32(m, disk.Checksum(m))
}

func decodeMark(data []byte) (losses []Loss, sound bool) {
	end := len(data) - 4
	if end <= 0 || disk.Checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, false
	}
	var d wire.Decoder
	for item := range d.Fields(data[:end]) {
		if item.Tag == tagLoss {
			losses = append(losses, decodeLoss(&d, item.Bytes))
		}
	}
	return losses, d.Err() == nil
}

func decodeLoss(d *wire.Decoder, data []byte) (l Loss) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case tagFile:
			l.File = string(field.Bytes)
		case tagProblem:
			l.Problem = string(field.Bytes)
		case tagRecords:
			l.Records = field.Bool()
		case tagFrom:
			l.From = string(field.Bytes)
		case tagTo:
			l.To = string(field.Bytes)
		case tagChunks:
			l.Chunks = field.Bool()
		}
	}
	return l
}
