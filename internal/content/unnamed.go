package content

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/movefs/movefs/internal/chunk"
)

// Unnamed returns the content that some stored chunks make up, given that no version
// is known to need them. A chunk under one of their lists is a part of that, and is
// not returned by itself. Those that cannot be read are passed over.
func (l *Library) Unnamed(ctx context.Context, ids []chunk.ID) ([]chunk.Ref, error) {
	tops, inner := map[chunk.ID]chunk.Ref{}, map[chunk.ID]bool{}
	for _, id := range ids {
		data, err := l.chunks.Chunk(id)
		if absent(err) {
			continue
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		pieces := splitRun(data)
		for _, piece := range pieces {
			if len(pieces) > 1 {
				if id, err = l.chunks.PutChunk(piece); err != nil {
					return nil, err
				}
			}
			tops[id] = chunk.Ref{ID: id, Size: int64(len(piece))}
			if entries := asList(piece); entries != nil {
				tops[id] = entries.parent(id).Ref
				for _, entry := range entries {
					inner[entry.ID] = true
				}
			}
		}
	}
	maps.DeleteFunc(tops, func(id chunk.ID, ref chunk.Ref) bool {
		return inner[id] || ref.Size <= 0 || ref.Size > chunk.MaxFileBytes
	})
	return slices.SortedFunc(maps.Values(tops), func(a, b chunk.Ref) int { return bytes.Compare(a.ID[:], b.ID[:]) }), nil
}

// asList returns the entries of a chunk that is exactly a list, or nil.
func asList(data []byte) list {
	if entries, err := decodeList(data); err == nil && bytes.Equal(entries.encode(), data) {
		return entries
	}
	return nil
}

// splitRun takes apart what may be several chunks. A salvage cannot tell where one
// uncompressed chunk ends and the next begins if both their places and their records
// are lost, and stores them as one, with a zero byte between. That can be undone if
// each is a list or a text, neither of which a file joins in that way.
func splitRun(data []byte) (pieces [][]byte) {
	for rest := data; ; {
		end := pieceEnd(rest)
		if end < 0 {
			return [][]byte{data}
		}
		if pieces = append(pieces, rest[:end]); end == len(rest) {
			return pieces
		}
		rest = rest[end+1:]
	}
}

// pieceEnd returns the length of the list or the text that starts a run, or -1.
func pieceEnd(run []byte) int {
	const (
		minTextBytes = 3 // so that UTF-16 is not taken for many texts
		listStart    = "\x08\x01\x10"
		maxListBytes = 16 << 10
	)
	if bytes.HasPrefix(run, []byte(listStart)) {
		for end := 1; end <= min(len(run), maxListBytes); end++ {
			if (end == len(run) || run[end] == 0) && asList(run[:end]) != nil {
				return end
			}
		}
	}
	if text, _, _ := bytes.Cut(run, []byte{0}); len(text) >= minTextBytes && utf8.Valid(text) {
		return len(text)
	}
	return -1
}
