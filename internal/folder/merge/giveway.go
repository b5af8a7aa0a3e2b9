package merge

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// GiveUp drops a replaced version before its time, or the content of a leftover one.
// Like expiry, that stays on this device. Any other version is left alone, as is one
// that has come back into use since it was chosen.
func (r *Reclaimer) GiveUp(v folder.Lifespan) {
	if p := r.tx.Past(v.File, v.Version); p.Known {
		r.noteEnd(r.tx.Past(v.File, v.Earlier), &p.Version)
		r.dropPast(p)
	} else if x := r.tx.File(v.File); x.Head(v.Version) != nil && x.IsLeftover(r.tx.Entry(x.ID)) {
		r.wants.GiveUpHead(x, v.Version)
	}
}

// noteEnd keeps p from seeming to have lasted longer once the next version is gone.
func (r *Reclaimer) noteEnd(p *record.Past, next *record.Version) {
	if p.Known && p.Lasted == 0 {
		p.Lasted = p.Lifespan(next)
		r.tx.Keep(p)
	}
}
