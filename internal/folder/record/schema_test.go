package record

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/schema"
	"github.com/movefs/movefs/internal/folder"
)

func id(n uint64) folder.NodeID { return folder.NodeID{Time: n, Origin: 9} }

func stamp(n uint64) folder.Stamp { return folder.Stamp(id(n)) }

// expect holds data to records.proto. In want, #N stands for the bytes of id(N).
func expect(t *testing.T, message protoreflect.Name, data []byte, want string) {
	t.Helper()
	for n := uint64(1); n <= 9; n++ {
		escaped := `"\x` + strings.ReplaceAll(fmt.Sprintf("% x", IDString(id(n))), " ", `\x`) + `"`
		want = strings.ReplaceAll(want, fmt.Sprint("#", n), escaped)
	}
	schema.Expect(t, "internal/folder/record/records.proto", message, data, want)
}

var header = Header{Dots: folder.Dots{{Origin: 9, Seq: 1}}, Due: 5}

const dots = `dots: "\0\0\0\0\0\0\0\x09\x01" `

func TestAnEntryFollowsTheSchema(t *testing.T) {
	e := NewEntry(id(4))
	e.Restore(crdt.New(crdt.Config{}), &EntryState{
		File: id(5), Kind: folder.Symlink, Marks: []folder.Stamp{stamp(6)},
		Moves:   []crdt.Move{{Stamp: stamp(6), Node: id(4), Parent: id(7), Name: "n"}},
		Details: []Detail{{Stamp: stamp(6), Flags: Replaced | Purged, At: 4, Sweep: 3, Cause: Cause{folder.EditConflict, id(8), stamp(9)}}},
	})
	e.Header = header
	e.Placement = Placement{folder.Name{Dir: id(1), Name: "s"}, id(2), true, "t", "l", "b", stamp(3)}
	expect(t, "StoredEntry", Encode(e), dots+`due: 5
		shared {kind: KIND_SYMLINK file: #5 undone: #6
			moves {stamp: #6 parent: #7 name: "n" flags: 5 at: -2 sweep: 3 conflict_kind: "edit" former_directory: #8 lost: #9}}
		directory: #1 name: "s" host: #2 listed: true trash_key: "t" link_key: "l" buried_key: "b" placed_by: #3`)
}

func TestAFileAndItsPastFollowTheSchema(t *testing.T) {
	hash := strings.Repeat("h", len(chunk.ID{}))
	v := Version{
		Stamp: stamp(2), Content: chunk.Ref{ID: chunk.ID([]byte(hash)), Size: 7, Height: 1},
		At: 5, MTime: 4, Inode: id(3), Blank: true, Unlinked: true, Drops: 3, Refreshes: stamp(1),
	}
	version := `{stamp: #2 content {hash: "` + hash + `" size: 7 height: 1} at: 3 mtime: -1 inode: #3 blank: true unlinked: true drops: 3 refreshes: #1}`
	x := &File{
		Header: header, StandIn: &v, Listed: []folder.Stamp{stamp(4)}, Missing: []folder.Stamp{stamp(5)}, GivenUp: stamp(2),
		Links:     HardLinks{Live: 1, Deleted: 2, Local: 3, Moved: Moment{stamp(6), 8}, Listed: []folder.NodeID{id(7)}},
		Inodes:    Inodes{id(1), id(2), []folder.NodeID{id(3)}},
		FileState: FileState{Kind: folder.FIFO, Name: "n", Target: "t", Rdev: 2, Created: -3},
	}
	x.AddHead(v)
	x.JoinPrecursor(id(8))
	x.JoinXattr(Xattr{"user.a", Set("b", Moment{stamp(9), 6}), true})
	for n := range x.Numbers {
		x.Numbers[n].Value = uint64(n + 1)
	}
	x.Numbers[MTime].Moment = Moment{stamp(1), 2}
	expect(t, "StoredFile", Encode(x), dots+`due: 5
		shared {kind: KIND_FIFO first_name: "n" target: "t" rdev: 2 created: -3 heads `+version+` seen: #2 precursor: #8
			xattrs {value: "b" stamp: #9 at: 6 name: "user.a" removed: true}
			mode {value: 1} uid {value: 2} gid {value: 3} atime {value: 4} mtime {value: 5 stamp: #1 at: 2}}
		stand_in `+version+` listed_heads: #4 missing_heads: #5
		live_links: 1 deleted_links: 2 link_moved_by: #6 link_moved_at: 8 listed_links: #7
		local_links: 3 inode_heir: #1 inode_inherited: #2 inodes_given_away: #3 given_up_head: #2`)
	expect(t, "StoredPast", Encode(&Past{Header: header, Version: v, Known: true, Lasted: 6}), dots+"due: 5 lasted: 6 shared "+version)
}

func TestTheOtherMessagesFollowTheSchema(t *testing.T) {
	fact := &Fact{Header: Header{Dots: header.Dots}, Register: Set("v", Moment{Stamp: stamp(1)})}
	expect(t, "StoredFact", Encode(fact), dots+`shared {value: "v" stamp: #1}`)
	expect(t, "Author", Author{"d", "n"}.Encode(), `device: "d" name: "n"`)
	expect(t, "SentRecord", Sent{"k", header.Dots, []byte("s")}.Encode(), dots+`key: "k" shared: "s"`)
	dir := Directory{Names: 3, Subdirs: 2, Guests: []folder.NodeID{id(1)}, Changed: Moment{stamp(2), 4}, Relisted: 5}
	expect(t, "StoredDirectory", dir.Encode(), `names: 3 subdirectories: 2 guests: #1 changed_by: #2 changed_at: 4 relisted_at: 5`)
}
