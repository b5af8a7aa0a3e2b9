package lsm

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"
	"github.com/dgraph-io/ristretto/v2/z"
	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/store/internal/disk"
)

// Badger takes a bad block for the end of its table, panics on a goroutine of
// its own over a bad footer, and deletes the tables that a bad manifest omits.
// So its files are checked here first.

func checkFiles(dir string) error {
	manifest, err := readManifest(filepath.Join(dir, badger.ManifestFilename))
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), 4))
	for id := range manifest.Tables {
		group.Go(func() error { return checkTable(table.NewFilename(id, dir)) })
	}
	return group.Wait()
}

func readManifest(path string) (manifest badger.Manifest, err error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		if disk.AllocatedIn(filepath.Dir(path), ".sst") > 0 {
			return manifest, fmt.Errorf("%w: %s is missing", disk.ErrDamaged, path)
		}
		return manifest, nil
	}
	if err != nil {
		return manifest, err
	}
	file, err := os.Open(path)
	if err != nil {
		return manifest, err
	}
	defer func() { _ = file.Close() }() // only read
	defer survive(&err)
	manifest, end, err := badger.ReplayManifestFile(file, 0, badger.Options{})
	if err == nil && holdsWholeChange(data[end:]) {
		err = errors.New("a change has the wrong length")
	}
	if err != nil {
		return manifest, fmt.Errorf("%w: %s: %w", disk.ErrDamaged, path, err)
	}
	return manifest, nil
}

// holdsWholeChange tells a manifest change whose length is damaged from one
// that a crash cut short: some prefix of the first matches its checksum.
func holdsWholeChange(tail []byte) bool {
	const headerBytes = 8 // length and checksum
	var sum uint32
	for end := headerBytes; end <= len(tail); end++ {
		if sum == binary.BigEndian.Uint32(tail[4:]) && len(tail) > headerBytes {
			return true
		}
		sum = crc32.Update(sum, y.CastagnoliCrcTable, tail[end:min(end+1, len(tail))])
	}
	return false
}

// checkTable reads every block through a mapping of its own, so that none of
// it stays resident.
func checkTable(path string) error {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%w: %s is missing", disk.ErrDamaged, path)
	}
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	if err := checkBlocks(file); err != nil {
		return fmt.Errorf("%w: %s fails its checksums", disk.ErrDamaged, path)
	}
	return nil
}

func checkBlocks(file *os.File) (err error) {
	defer survive(&err)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // a sector that cannot be read
	info, err := file.Stat()
	if err != nil {
		return err
	}
	data, err := z.Mmap(file, false, info.Size())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, z.Munmap(data)) }()
	opened, err := table.OpenInMemoryTable(data, 0, &table.Options{Compression: options.Snappy, BlockSize: 4 << 10})
	if err != nil {
		return err
	}
	return opened.VerifyChecksum()
}

// Verify checks every table, and reports the size of each to progress, if any.
func (db *DB) Verify(ctx context.Context, progress func(bytes int64)) error {
	tables, err := db.tables()
	if err != nil {
		return err
	}
	for id, size := range tables {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := checkTable(table.NewFilename(id, db.config.Dir)); err != nil {
			// A compaction may have replaced it meanwhile.
			if now, _ := db.tables(); now[id] != 0 {
				return err
			}
		}
		if progress != nil {
			progress(size)
		}
	}
	return nil
}

func (db *DB) tables() (sizes map[uint64]int64, err error) {
	err = db.view(Latest, func(*badger.Txn) error {
		sizes = db.tableSizes()
		return nil
	})
	return sizes, err
}

// tableSizes returns the size of each table by its ID. It needs the gate.
func (db *DB) tableSizes() map[uint64]int64 {
	sizes := map[uint64]int64{}
	for _, info := range db.badger.Tables() {
		sizes[info.ID] = int64(info.OnDiskSize)
	}
	return sizes
}
