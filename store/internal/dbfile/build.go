package dbfile

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/dgraph-io/badger/v4/pb"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"

	"github.com/movefs/movefs/store/internal/disk"
)

// builtTableBytes is how much of keys and values goes into each table.
const builtTableBytes = 1 << 20

// Builder makes a database of one level, all at version 1. It uses plain writes,
// so a full disk is an error.
type Builder struct {
	fs      disk.FS
	dir     string
	table   *table.Builder
	bytes   int
	changes []*pb.ManifestChange
	err     error
}

// NewBuilder starts a database in dir, in place of whatever is there.
func NewBuilder(fs disk.FS, dir string) *Builder {
	b := &Builder{fs: fs, dir: dir}
	// The manifest goes first, since it says that the rest is whole.
	if b.err = os.RemoveAll(filepath.Join(dir, badger.ManifestFilename)); b.err == nil {
		b.err = errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700))
	}
	return b
}

// Add takes keys in ascending order. It returns false once a write has failed.
func (b *Builder) Add(key, value []byte) bool {
	if b.table == nil {
		defaults := badger.DefaultOptions(b.dir)
		b.table = table.NewTableBuilder(table.Options{
			TableSize: builtTableBytes, Compression: options.Snappy,
			BlockSize: defaults.BlockSize, BloomFalsePositive: defaults.BloomFalsePositive,
		})
	}
	b.table.Add(y.KeyWithTs(key, 1), y.ValueStruct{Value: value}, 0)
	if b.bytes += len(key) + len(value); b.bytes >= builtTableBytes {
		b.endTable()
	}
	return b.err == nil
}

func (b *Builder) endTable() {
	if b.table == nil {
		return
	}
	id := uint64(len(b.changes) + 1)
	if data := b.table.Finish(); b.err == nil {
		b.err = disk.WriteFile(b.fs, table.NewFilename(id, b.dir), data)
	}
	b.table.Close()
	b.table, b.bytes = nil, 0
	b.changes = append(b.changes, &pb.ManifestChange{
		Id: id, Op: pb.ManifestChange_CREATE, Level: uint32(badger.DefaultOptions(b.dir).MaxLevels - 1), Compression: uint32(options.Snappy),
	})
}

// Finish durably completes the database. If cause is not nil or a write has
// failed, it removes what was built instead.
func (b *Builder) Finish(cause error) error {
	b.endTable()
	manifest, err := encodeManifest(b.changes)
	if err = errors.Join(cause, b.err, err); err == nil {
		err = disk.WriteFile(b.fs, filepath.Join(b.dir, badger.ManifestFilename), manifest)
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(b.dir))
	}
	return b.fs.SyncDir(filepath.Dir(b.dir))
}

// IsBuilt reports whether a Builder has finished in dir.
func IsBuilt(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, badger.ManifestFilename))
	return err == nil
}
