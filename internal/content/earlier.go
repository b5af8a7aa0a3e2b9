package content

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/movefs/movefs/internal/chunk"
)

// Follow names content of which the File's next bytes are likely to be an edit, so that
// they can be stored as their difference from it. Of several, the likeliest first, the one
// nearest in size is taken. Members may be sent that content along with the File's, so
// never name what is to stay on this device. The caller must not change earlier.
func (f *File) Follow(earlier ...chunk.Ref) { f.earlier.Store(&earlier) }

// Following returns what Follow was last given.
func (f *File) Following() []chunk.Ref {
	if earlier := f.earlier.Load(); earlier != nil {
		return *earlier
	}
	return nil
}

// finalPutter returns what stores the File's chunks once its size is known.
func (f *File) finalPutter() putter {
	p := putter{library: f.library, unlike: &f.unlike}
	if earlier, size := f.Following(), f.Size(); len(earlier) > 0 {
		// Sizes within a 64th count as equal, so that the order decides between versions of one file.
		distance := func(ref chunk.Ref) int64 { return max(ref.Size-size, size-ref.Size) / (size/64 + 1) }
		p.earlier = slices.MinFunc(earlier, func(a, b chunk.Ref) int { return cmp.Compare(distance(a), distance(b)) })
	}
	return p
}

// partPutter returns what stores a part of the File while more may be written. It takes
// the likeliest content that reaches the middle of that part.
func (f *File) partPutter(part span) putter {
	p, earlier := f.finalPutter(), f.Following()
	if i := slices.IndexFunc(earlier, func(ref chunk.Ref) bool { return ref.Size > part.start+part.length()/2 }); i >= 0 {
		p.earlier = earlier[i]
	}
	return p
}

// Once maxUnlike chunks in a row were no edits, only one in retryEvery is compared. So
// replacing a large file costs about as much as writing a new one.
const maxUnlike, retryEvery = 4, 16

// putter stores each chunk as an edit of the one at its place in an earlier version.
type putter struct {
	library *Library
	earlier chunk.Ref
	unlike  *atomic.Int64 // how many chunks in a row were stored whole
}

// put stores data, which is a node of the given height that covers part of the file.
func (p putter) put(data []byte, part span, height uint8) (chunk.ID, error) {
	var like chunk.ID
	if unlike := p.unlike.Load(); unlike < maxUnlike || unlike%retryEvery == 0 {
		like = p.counterpart(part, height)
	}
	id, unlike, err := p.library.chunks.PutChunkLike(data, like)
	if unlike {
		p.unlike.Add(1)
	} else if like != (chunk.ID{}) {
		p.unlike.Store(0)
	}
	return id, err
}

// counterpart returns the earlier node at the middle of what that version has of part,
// or the zero ID. It never fetches.
func (p putter) counterpart(part span, height uint8) chunk.ID {
	if part = part.inside(0, p.earlier.Size); part.length() <= 0 || height > p.earlier.Height {
		return chunk.ID{}
	}
	found, _, _ := p.library.nodeAt(rootNode(p.earlier), part.start+part.length()/2, height, local) // an error gives no node
	return found.ID
}
