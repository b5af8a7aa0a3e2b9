package dbfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/movefs/movefs/store/internal/disk"
)

// LogHeaderBytes is the size of the key ID (8 bytes) and IV that start a log.
const LogHeaderBytes = 20

// logContents is what can be read of a memtable's log or a value log.
type logContents struct {
	// whole is the entries that Badger replays, and end is where they stop.
	whole []entry
	end   int
	// stranded is the sound entries after that, which Badger would cut off.
	stranded []entry
	// broken is set if anything but zeros follows end.
	broken bool
}

// decodeLogEntry returns the entry that starts data and its size, or 0.
func decodeLogEntry(data []byte) (entry, int) {
	const maxKeyBytes = 1 << 16
	at := 2 // past the meta bytes
	var fields [3]uint64
	if len(data) < at || data[1] != 0 {
		return entry{}, 0
	}
	for i := range fields {
		value, width := binary.Uvarint(data[at:])
		if width <= 0 {
			return entry{}, 0
		}
		fields[i], at = value, at+width
	}
	keyBytes, valueBytes, expiry := fields[0], fields[1], fields[2]
	if keyBytes <= versionBytes || keyBytes > maxKeyBytes || valueBytes > maxBlockBytes || expiry != 0 {
		return entry{}, 0
	}
	valueAt := at + int(keyBytes)
	end := valueAt + int(valueBytes)
	if end+4 > len(data) || disk.Checksum(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return entry{}, 0
	}
	return newEntry(data[at:valueAt], data[0], data[valueAt:end]), end + 4
}

// usedBytes returns the length of data without the zeros that end it.
func usedBytes(data []byte) int {
	for zeros := make([]byte, 4096); bytes.HasSuffix(data, zeros); {
		data = data[:len(data)-len(zeros)]
	}
	return len(bytes.TrimRight(data, "\x00"))
}

func readLog(path string) (logContents, error) {
	log := logContents{end: LogHeaderBytes}
	data, err := disk.ReadFile(disk.OS{}, path)
	used, unbroken := usedBytes(data), true
	for at := log.end; at < used; {
		e, size := decodeLogEntry(data[at:])
		if at += max(size, 1); size == 0 {
			unbroken = false
			continue
		}
		if e.meta&metaEndOfTxn == 0 {
			log.stranded = append(log.stranded, e)
		}
		if unbroken && e.meta&metaInTxn == 0 {
			log.whole, log.stranded, log.end = append(log.whole, log.stranded...), log.stranded[:0], at
		}
	}
	log.broken = used > log.end
	return log, err
}

func (l logContents) damage(path string) disk.Damage {
	return disk.Damage{File: path, Problem: fmt.Sprintf("has a bad entry after byte %d", l.end)}
}

// CheckValueLogs checks the value logs of an open database, which has already
// cut off what a crash had torn. Nothing may write to them meanwhile.
func CheckValueLogs(dir string) error {
	paths, err := withSuffix(dir, ".vlog")
	for _, path := range paths {
		if disk.Allocated(path) <= 4096 { // too small for any value that goes there
			continue
		}
		if log, err := readLog(path); err != nil {
			return err
		} else if log.broken {
			return log.damage(path)
		}
	}
	return err
}

// pointer is where in the value log an entry's value is.
type pointer struct {
	path           string
	length, offset uint32
}

func pointerOf(dir string, e entry) pointer {
	var raw [12]byte
	copy(raw[:], e.value)
	path := filepath.Join(dir, fmt.Sprintf("%06d.vlog", binary.NativeEndian.Uint32(raw[:])))
	return pointer{path, binary.NativeEndian.Uint32(raw[4:]), binary.NativeEndian.Uint32(raw[8:])}
}

// read returns the value of key, or nil if that is lost.
func (p pointer) read(key []byte) ([]byte, error) {
	data := make([]byte, min(p.length, maxBlockBytes))
	file, err := os.Open(p.path)
	if err == nil {
		_, err = file.ReadAt(data, int64(p.offset))
		err = errors.Join(err, file.Close())
	}
	if err != nil && !disk.IsLoss(err) {
		return nil, err
	}
	if e, size := decodeLogEntry(data); size > 0 && bytes.Equal(e.key, key) {
		return e.value, nil
	}
	return nil, nil
}
