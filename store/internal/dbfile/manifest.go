package dbfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/pb"
	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// manifestMagic is Badger's name, no external version, and its version 8.
	manifestMagic = "Bdgr\x00\x00\x00\x08"
	// changeHeaderBytes is the size of a change's length and checksum.
	changeHeaderBytes = 8
)

// Manifest is Badger's list of tables, as far as it can be read.
type Manifest struct {
	Path string
	// Live has each table that the list mentions, and is false for a deleted one.
	Live map[uint64]bool
	// SoundBytes is where the last whole change ends, or 0 without a header.
	SoundBytes int
	// Torn is set if anything follows that.
	Torn bool
	// forgotten is the highest ID of a table that can have been deleted before
	// the list was last written anew.
	forgotten uint64
	missing   bool
}

// ReadManifest reads the manifest of the database in dir, up to its first fault.
func ReadManifest(dir string) (Manifest, error) {
	m := Manifest{Path: filepath.Join(dir, badger.ManifestFilename), Live: map[uint64]bool{}}
	data, err := disk.ReadFile(disk.OS{}, m.Path)
	if m.missing = errors.Is(err, os.ErrNotExist); m.missing {
		return m, nil
	}
	if bytes.HasPrefix(data, []byte(manifestMagic)) {
		m.SoundBytes = len(manifestMagic)
		for m.apply(data[m.SoundBytes:]) {
		}
	}
	m.Torn = m.SoundBytes < len(data)
	return m, err
}

// apply takes in the change that starts data, if that is whole.
func (m *Manifest) apply(data []byte) bool {
	if len(data) < changeHeaderBytes || int64(binary.BigEndian.Uint32(data)) > int64(len(data)-changeHeaderBytes) {
		return false
	}
	first := m.SoundBytes == len(manifestMagic)
	body := data[changeHeaderBytes:][:binary.BigEndian.Uint32(data)]
	var set pb.ManifestChangeSet
	// Zeros pass for empty changes, and only the first change can be empty.
	if len(body) == 0 && !first || disk.Checksum(body) != binary.BigEndian.Uint32(data[4:]) || proto.Unmarshal(body, &set) != nil {
		return false
	}
	for _, change := range set.GetChanges() {
		if m.Live[change.GetId()] = change.GetOp() == pb.ManifestChange_CREATE; first {
			m.forgotten = max(m.forgotten, change.GetId())
		}
	}
	m.SoundBytes += changeHeaderBytes + len(body)
	return true
}

// Omits reports whether the manifest has never heard of a table. It is written
// anew now and then without the deleted tables, so older ones do not count.
func (m Manifest) Omits(id uint64) bool {
	_, mentioned := m.Live[id]
	return !mentioned && id > m.forgotten
}

// Damage describes a manifest that leaves out tables which are in use.
func (m Manifest) Damage() disk.Damage {
	if m.missing {
		return disk.Damage{File: m.Path, Problem: "is missing"}
	}
	return disk.Damage{File: m.Path, Problem: "does not list all the tables"}
}

func encodeManifest(changes []*pb.ManifestChange) ([]byte, error) {
	body, err := proto.Marshal(&pb.ManifestChangeSet{Changes: changes})
	data := binary.BigEndian.AppendUint32([]byte(manifestMagic), uint32(len(body)))
	return append(binary.BigEndian.AppendUint32(data, disk.Checksum(body)), body...), err
}
