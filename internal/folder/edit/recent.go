package edit

import (
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// window is how long a process has for the next step of a save or of a move by link.
const window = folder.Time(5 * time.Second)

// recent remembers for one window what processes did. It is not stored, and not taken
// back with a transaction, so whatever it gives must be checked against the records.
type recent[K comparable, V any] struct {
	// Deeds go into young, which becomes old after a window.
	young, old map[K]deed[V]
	since      folder.Time
}

type deed[V any] struct {
	by   folder.Sweep
	at   folder.Time
	what V
}

func within(then, now folder.Time) bool { return then <= now && now-then <= window }

func (r *recent[K, V]) note(key K, by folder.Caller, now folder.Time, what V) {
	if by.Sweep == 0 {
		return
	}
	if r.young == nil || !within(r.since, now) {
		r.young, r.old, r.since = map[K]deed[V]{}, r.young, now
	}
	r.young[key] = deed[V]{by.Sweep, now, what}
}

// recall returns what was noted last under key, if the same process did that within the window.
func (r *recent[K, V]) recall(key K, by folder.Caller, now folder.Time) (V, bool) {
	d, found := r.young[key]
	if !found {
		d, found = r.old[key]
	}
	return d.what, found && d.by == by.Sweep && within(d.at, now)
}

func (r *recent[K, V]) forget(key K) {
	delete(r.young, key)
	delete(r.old, key)
}

// expire gives back the memory, if all of it is too old to be recalled.
func (r *recent[K, V]) expire(now folder.Time) {
	if now-r.since > 2*window {
		*r = recent[K, V]{}
	}
}
