package lsm

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
)

// trustPeriod is how long the list of tables and a check of a table's index are
// relied on. What was written or read that recently comes from memory, not from
// the disk. Blocks are small, so they are checked at every read.
const trustPeriod = time.Second

// guard checks the parts of Badger's tables that a read depends on, since Badger
// passes over a bad block in silence. Methods that take Badger need the gate.
type guard struct {
	dir    string
	stale  atomic.Bool
	mender dbfile.Mender

	mu     sync.RWMutex
	tables map[uint64]*watched
	// earlier has, by path, closed tables whose checks those opened next take over.
	earlier map[string]*dbfile.Table
	// ranks are lists of tables in key order that do not overlap: each table of
	// level 0 alone, and then each level.
	ranks  [][]*watched
	listed time.Time
}

// watched is one of Badger's tables, under a mapping of the guard's own.
type watched struct {
	*dbfile.Table
	badger.TableInfo
	first, last []byte
	// trusted is set once the index has been checked since the last listing.
	trusted atomic.Bool
}

// distrust has the next read list the tables and check their indexes again.
func (g *guard) distrust() { g.stale.Store(true) }

// relist follows Badger's flushes and compactions, and returns its tables.
func (g *guard) relist(db *badger.DB) ([]badger.TableInfo, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.list(db)
}

func (g *guard) list(db *badger.DB) ([]badger.TableInfo, error) {
	g.stale.Store(false)
	g.listed = time.Time{}
	// Badger reads each index to list its tables, and a panic there leaves it locked.
	for _, t := range g.tables {
		if err := t.Probe(); err != nil && g.inUse(t.ID) {
			return nil, err
		}
	}
	for retired := uint64(0); ; {
		infos := db.Tables()
		id, err := g.watch(infos)
		if err == nil {
			g.listed = time.Now()
			return infos, nil
		}
		if id == retired { // Badger stops listing a table before it empties the file
			return nil, err
		}
		retired = id
	}
}

// inUse reports whether a table that fails a check may still be in use. A
// compaction takes a table out of the manifest, empties the file, and deletes it.
func (g *guard) inUse(id uint64) bool {
	if g.gone(id) {
		return false
	}
	manifest, err := dbfile.ReadManifest(g.dir)
	return err != nil || manifest.Live[id] || manifest.Omits(id)
}

func (g *guard) gone(id uint64) bool {
	_, err := os.Lstat(table.NewFilename(id, g.dir))
	return errors.Is(err, os.ErrNotExist)
}

// watch maps the tables that are new and unmaps those that have gone. If one
// cannot be mapped, it returns its ID.
func (g *guard) watch(infos []badger.TableInfo) (failed uint64, err error) {
	current := make(map[uint64]*watched, len(infos))
	var ranks [][]*watched
	for i, info := range infos { // in order of level
		t := g.tables[info.ID]
		if t == nil {
			opened, err := dbfile.OpenTable(table.NewFilename(info.ID, g.dir))
			if err != nil {
				return info.ID, err
			}
			opened.Entrust(&g.mender, g.earlier[opened.Path()])
			t = &watched{Table: opened, TableInfo: info, first: y.ParseKey(info.Left), last: y.ParseKey(info.Right)}
			g.tables[info.ID] = t
		}
		t.trusted.Store(false)
		if i == 0 || info.Level == 0 || info.Level != infos[i-1].Level {
			ranks = append(ranks, nil)
		}
		current[info.ID], ranks[len(ranks)-1] = t, append(ranks[len(ranks)-1], t)
	}
	for _, rank := range ranks {
		slices.SortFunc(rank, func(a, b *watched) int { return y.CompareKeys(a.Left, b.Left) })
	}
	g.keepOnly(current)
	g.ranks, g.earlier = ranks, nil
	return 0, nil
}

func (g *guard) keepOnly(tables map[uint64]*watched) {
	for id, t := range g.tables {
		if tables[id] == nil {
			_ = t.Close() // only read
		}
	}
	g.tables = tables
}

func (g *guard) remember(t *dbfile.Table) {
	if g.earlier == nil {
		g.earlier = map[string]*dbfile.Table{}
	}
	g.earlier[t.Path()] = t
}

// reset unmaps all tables. Badger may use an ID again once it has been reopened.
func (g *guard) reset() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, t := range g.tables {
		g.remember(t.Table)
	}
	g.keepOnly(map[uint64]*watched{})
	g.ranks, g.listed = nil, time.Time{}
}

// check runs test on each table that has keys between from and to, after making
// sure of its index. A nil to is no bound.
func (g *guard) check(db *badger.DB, from, to []byte, test func(*dbfile.Table) error) error {
	for retired := uint64(0); ; {
		g.mu.RLock()
		expired := g.stale.Load() || time.Since(g.listed) > trustPeriod
		g.mu.RUnlock()
		if expired {
			if _, err := g.relist(db); err != nil {
				return err
			}
		}
		id, err := g.checkListed(from, to, test)
		if !errors.Is(err, disk.ErrDamaged) || id == retired {
			return err
		}
		retired = id // a compaction may have replaced it since the listing
		g.distrust()
	}
}

func (g *guard) checkListed(from, to []byte, test func(*dbfile.Table) error) (failed uint64, err error) {
	g.mu.RLock()
	defer g.mu.RUnlock()
	for _, rank := range g.ranks {
		for _, t := range rank[sort.Search(len(rank), func(i int) bool { return bytes.Compare(rank[i].last, from) >= 0 }):] {
			if to != nil && bytes.Compare(t.first, to) > 0 {
				break
			}
			if !t.trusted.Load() {
				if err := t.CheckIndex(); err != nil {
					return t.ID, err
				}
				t.trusted.Store(true)
			}
			if test(t.Table) == nil {
				continue
			}
			// The fault may be in the index, and be one that its check mends.
			if err := cmp.Or(t.CheckIndex(), test(t.Table)); err != nil {
				return t.ID, err
			}
		}
	}
	return 0, nil
}

// checkTable checks the whole of one table, unless it has been replaced.
func (g *guard) checkTable(id uint64) error {
	g.mu.RLock()
	defer g.mu.RUnlock()
	if t := g.tables[id]; t != nil {
		if err := t.Check(); err != nil && g.inUse(id) {
			return err
		}
	}
	return nil
}

func (g *guard) shed() {
	g.mu.RLock()
	defer g.mu.RUnlock()
	for _, t := range g.tables {
		t.Shed()
	}
}
