package engine

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/mend"
	"github.com/movefs/movefs/internal/folder/merge"
	"github.com/movefs/movefs/internal/folder/record"
)

// Casualty is a file that is known to have lost something.
type Casualty = mend.Casualty

// Forget stages the removal of a folder's vector and floor. After the commit the folder
// must be opened anew, and needs Recovery.Rebuild.
func Forget(storage folder.Storage) error { return mend.Forget(storage) }

// KeyRange is the keys of a storage between two bounds. An empty one is open.
type KeyRange struct{ From, To string }

// HasFiles reports whether the range reaches the records that name current content.
func (r KeyRange) HasFiles() bool { return r.reaches(record.FileTable) }

// HasRecords reports whether the range reaches anything that devices send each other.
func (r KeyRange) HasRecords() bool {
	return slices.ContainsFunc([]string{record.EntryTable, record.FileTable, record.PastTable, record.FactTable}, r.reaches)
}

func (r KeyRange) reaches(table string) bool {
	return r.From[:min(len(r.From), len(table))] <= table && (r.To == "" || r.To >= table)
}

// Recovery is the calls for a folder whose storage has lost keys. Package mend
// documents them. One that fails must be repeated before the folder is used.
type Recovery struct {
	folder *Folder
	mender *mend.Mender
}

// Recovery returns those calls.
func (f *Folder) Recovery() Recovery {
	return Recovery{f, mend.New(f.tx, f.index, f.views, f.editor, f.merger)}
}

// quietly is change for work that the log of changes leaves out. The past ends there,
// since damage may have taken any part of it.
func (r Recovery) quietly(work func()) error {
	return r.folder.change(func() error {
		r.folder.notices.Quiet = true
		r.folder.log.Restart()
		work()
		return nil
	})
}

// Rebuild makes a valid folder of the records that are left, and returns what is
// known to be lost. The folder must have been opened after Forget.
func (r Recovery) Rebuild() ([]Casualty, error) {
	lost, err := read(r.folder, func() ([]Casualty, error) { return r.mender.Survey(), nil })
	for _, step := range []func(){r.mender.Rebuild, r.mender.Announce, r.folder.wants.Refresh} {
		if err == nil {
			err = r.quietly(step)
		}
	}
	return lost, err
}

// Names returns the names that the stored index has, which a cache may hold.
func (r Recovery) Names() (folder.Changes, error) {
	return read(r.folder, func() (all folder.Changes, _ error) {
		r.folder.tx.Scan(record.SlotTable, "", func(key string, ids []byte) bool {
			if name := record.SlotOf(key); name.Name != "" {
				all.Names, all.Files = append(all.Names, name), append(all.Files, record.IDAt(ids, 0))
			}
			return true
		})
		all.Files = append(all.Files, crdt.Root, crdt.Conflict)
		return all, nil
	})
}

// Rejoin merges the first catch-up after Rebuild, and returns how many records changed.
func (r Recovery) Rejoin(parts merge.Parts) (int, error) {
	return changeFor(r.folder, func() (int, error) {
		r.folder.notices.Quiet = true
		r.folder.log.Restart()
		return r.mender.Rejoin(parts)
	})
}

// StandAlone takes the place of Rejoin if no other member is left.
func (r Recovery) StandAlone() error { return r.quietly(r.mender.StandAlone) }

// Rescue puts each content in _conflicts, as a file of the given owner, local or shared.
func (r Recovery) Rescue(contents []chunk.Ref, uid, gid uint32, local bool) error {
	return r.folder.change(func() error {
		r.folder.tx.AllowPieces()
		for _, content := range contents {
			r.mender.Rescue(content, uid, gid, local)
			r.folder.tx.Spill()
		}
		return nil
	})
}

// Remaining returns the casualties that no member has made good.
func (r Recovery) Remaining(lost []Casualty) ([]Casualty, error) {
	return read(r.folder, func() ([]Casualty, error) {
		return slices.DeleteFunc(slices.Clone(lost), func(c Casualty) bool { return !r.mender.Remains(c) }), nil
	})
}
