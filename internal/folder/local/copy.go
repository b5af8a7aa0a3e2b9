package local

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/wants"
)

// Copy returns a new file, local or shared, with the attributes of x and the bytes of
// its version v, which is nil for a directory. The caller gives it a name.
func (k *Keeper) Copy(x *record.File, v *record.Version, local bool) *record.File {
	made := k.tx.Clock.Next()
	id := folder.NodeID(made.Stamp)
	if local {
		id = k.tx.NewLocalID()
	}
	y := k.tx.NewFile(id, record.FileState{Kind: x.Kind, Name: x.Name, Target: x.Target, Rdev: x.Rdev, Created: x.Created})
	for n, number := range x.Numbers {
		if y.Numbers[n].Value = number.Value; number.IsSet() && record.Number(n) != record.MTime {
			y.Numbers[n].Moment = made
		}
	}
	y.Numbers[record.MTime].Value = 0 // it goes with the version
	for _, a := range x.Xattrs {
		if !a.Removed {
			y.Xattrs = append(y.Xattrs, record.Xattr{Name: a.Name, Register: record.Set(a.Value, made)})
		}
	}
	if v != nil {
		head := record.Version{Stamp: k.tx.Clock.Next().Stamp, Content: v.Content, MTime: x.ModTime(v.Stamp, v.MTime), At: made.At}
		before := wants.Remember(y)
		if y.AddHead(head); wants.Complete(x, v.Content) {
			before.Vouch(head)
		}
		k.wants.Follow(y, before)
	}
	k.tx.Touch(y)
	return y
}

// Inherit is Copy for a file that takes over the inode of x: its number, and its open handles.
func (k *Keeper) Inherit(x *record.File, v *record.Version, local bool) *record.File {
	y := k.Copy(x, v, local)
	y.Inodes.Heir, y.Inodes.Inherited = y.ID, x.GiveAway(v)
	k.tx.Keep(x)
	heir := folder.Heir{From: x.ID, To: y.ID}
	if v != nil {
		heir.Version = y.Heads[0].Stamp
	}
	outcome := k.tx.Outcome()
	outcome.Heirs = append(outcome.Heirs, heir)
	return y
}
