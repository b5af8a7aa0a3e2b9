package replica

import (
	"fmt"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/schema"
	"github.com/movefs/movefs/internal/wire"
)

// escaped returns bytes as the text format of Protocol Buffers writes any.
func escaped(data []byte) string {
	return `"\x` + strings.ReplaceAll(fmt.Sprintf("% x", data), " ", `\x`) + `"`
}

func TestALiveBatchFollowsTheSchema(t *testing.T) {
	a := start(t, "a")
	a.write("f", "small")
	batch, id := a.TakeLive(), chunk.Sum([]byte("small"))
	packed, err := a.store.Packed(id, nil)
	must(t, err)
	var d wire.Decoder
	var part []byte
	for field := range d.Fields(batch) {
		if field.Tag == partTag {
			part = field.Bytes
		}
	}
	schema.Expect(t, "internal/replica/live.proto", "LiveBatch", batch,
		fmt.Sprintf("part: %s chunks {id: %s packed: %s}", escaped(part), escaped(id[:]), escaped(packed)))
}
