package batch

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/schema"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

func TestAPartFollowsTheSchema(t *testing.T) {
	part := start(folder.Vector{9: 1}, folder.Vector{9: 2}, folder.Vector{9: 3}).Item(recordTag, record.Sent{Key: "k"}.Encode()).Bool(lastTag, true)
	const origin = `"\0\0\0\0\0\0\0\x09`
	schema.Expect(t, "internal/folder/record/records.proto", "Part", part,
		`first: true last: true records {key: "k"} needs: `+origin+`\x01" gives: `+origin+`\x02" floor: `+origin+`\x03"`)
}
