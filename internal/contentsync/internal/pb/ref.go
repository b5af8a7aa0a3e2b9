// Package pb holds the messages of package contentsync, generated from holdings.proto.
package pb

import (
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// FromRefs returns refs as messages.
func FromRefs(refs []chunk.Ref) []*Ref {
	messages := make([]*Ref, len(refs))
	for i := range refs {
		messages[i] = &Ref{Id: refs[i].ID[:], Size: uint64(refs[i].Size), Height: uint32(refs[i].Height)}
	}
	return messages
}

// ToRefs checks and converts at most limit messages.
func ToRefs(messages []*Ref, limit int) ([]chunk.Ref, error) {
	if len(messages) > limit {
		return nil, fmt.Errorf("%w: %d names of content, where %d are allowed", wire.ErrMalformed, len(messages), limit)
	}
	refs := make([]chunk.Ref, len(messages))
	for i, m := range messages {
		if len(m.GetId()) != len(chunk.ID{}) || m.GetSize() > chunk.MaxFileBytes || m.GetHeight() > chunk.MaxHeight {
			return nil, fmt.Errorf("%w: content has a bad hash, size or height", wire.ErrMalformed)
		}
		refs[i] = chunk.Ref{ID: chunk.ID(m.GetId()), Size: int64(m.GetSize()), Height: uint8(m.GetHeight())}
	}
	return refs, nil
}
