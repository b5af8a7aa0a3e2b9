package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/schema"
	"github.com/movefs/movefs/store/internal/pack"
)

func TestTheCodecsFollowTheSchema(t *testing.T) {
	const file = "store/store.proto"
	at := location{Extent: pack.Extent{Pack: 1, Offset: 2, Length: 3}, damaged: true, checksum: 1 << 31}
	schema.Expect(t, file, "Location", at.encode(nil), "pack: 1 offset: 2 length: 3 damaged: true checksum: 0x80000000")
	delta := location{Extent: at.Extent, serial: 4, base: shortID([]byte("baseBASE")), spare: pack.Extent{Pack: 5, Offset: 6, Length: 7}}
	schema.Expect(t, file, "Location", delta.encode(nil),
		`pack: 1 offset: 2 length: 3 serial: 4 base: "baseBASE" spare_pack: 5 spare_offset: 6 spare_length: 7`)
	schema.Expect(t, file, "Progress", progress{applied: 3, deletes: 4}.encode(), "applied: 3 deletes: 4")

	var changes overlay
	changes.Set("deleted", nil)
	changes.Set("set", []byte("1"))
	id := strings.Repeat("i", len(chunk.ID{}))
	entry := entryParts([]placement{{id: chunk.ID([]byte(id)), at: at}}, &changes)[0]
	schema.Expect(t, file, "JournalEntry", entry, fmt.Sprintf(`placement: %+q key: "deleted" key: "set" value: "1"`, at.encode([]byte(id))))
}
