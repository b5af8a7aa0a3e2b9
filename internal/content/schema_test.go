package content

import (
	"fmt"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/schema"
)

func TestListsFollowTheSchema(t *testing.T) {
	const file = "internal/content/list.proto"
	name := strings.Repeat("i", len(chunk.ID{}))
	id := chunk.ID([]byte(name))
	schema.Expect(t, file, "List", list{{Ref: chunk.Ref{ID: id, Size: 300}}, hole(7)}.encode(),
		fmt.Sprintf("format: 1 height: 1 entries {id: %q size: 300} entries {size: 7}", name))
	schema.Expect(t, file, "List", list{{Ref: chunk.Ref{ID: id, Size: 307, Height: 1}, holes: 7}}.encode(),
		fmt.Sprintf("format: 1 height: 2 entries {id: %q size: 307 holes: 7}", name))
}
