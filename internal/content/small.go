package content

import (
	"context"

	"github.com/movefs/movefs/internal/chunk"
)

// ReadHere returns all the bytes of ref, whose size the caller has checked. It never
// fetches: content that is missing or damaged here is an error.
func (l *Library) ReadHere(ref chunk.Ref) ([]byte, error) {
	f := l.Open(ref)
	defer f.Close()
	f.mu.RLock()
	defer f.mu.RUnlock()
	data := make([]byte, ref.Size)
	return data, f.read(data, 0, local)
}

// FetchNow fetches what this device lacks of ref, for somebody who is waiting.
func (l *Library) FetchNow(ctx context.Context, ref chunk.Ref) error {
	f := l.Open(ref)
	defer f.Close()
	f.mu.RLock()
	defer f.mu.RUnlock()
	return l.fetchParts(ctx, f.sources(span{0, ref.Size}), true)
}
