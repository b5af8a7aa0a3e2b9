package past

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

const (
	// maxMoments bounds memory. A process that is inside an earlier one has to enter it again.
	maxMoments = 64
	// pinnedFor is how long after its last use a name such as "2h" goes on meaning the
	// same moment. Otherwise each file of a copy would come from another.
	pinnedFor = time.Minute
)

// moment is one directory in .movefs/at.
type moment struct {
	folder.Past
	name string
	at   folder.Time

	// moments.mu guards these.
	used    time.Time
	aliases map[crdt.Origin]crdt.Origin
}

// moments gives each file of each open moment an ID of its own: the same time, and an
// alias for the origin. Aliases share a random upper half and are even, which no real
// origin is.
type moments struct {
	timeline folder.Timeline
	mark     crdt.Origin // the upper half, and the origin of .movefs and .movefs/at

	mu      sync.Mutex
	open    []*moment // the newest last
	meant   map[crdt.Origin]meaning
	aliases uint32
}

type meaning struct {
	*moment
	origin crdt.Origin
}

func newMoments(timeline folder.Timeline) *moments {
	return &moments{timeline: timeline, mark: crdt.Origin(rand.Uint32()|1) << 32, meant: map[crdt.Origin]meaning{}}
}

func (ms *moments) owns(id folder.NodeID) bool {
	return id.Origin>>32 == ms.mark>>32 && id.Origin%2 == 0
}

// named returns the moment that a name stands for.
func (ms *moments) named(name string) (*moment, error) {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	meant, err := humantext.ParseMoment(name, time.Now())
	at := folder.NearestTime(meant)
	for _, m := range slices.Backward(ms.open) {
		if m.name == name && (m.at == at || time.Since(m.used) < pinnedFor) {
			m.used = time.Now()
			return m, nil
		}
	}
	if err != nil {
		return nil, folder.ErrNotFound
	}
	then, err := ms.timeline.At(at)
	if err != nil {
		return nil, err
	}
	if len(ms.open) == maxMoments {
		ms.closeIdlest()
	}
	m := &moment{Past: then, name: name, at: at, used: time.Now(), aliases: map[crdt.Origin]crdt.Origin{}}
	ms.open = append(ms.open, m)
	return m, nil
}

func (ms *moments) closeIdlest() {
	idlest := slices.MinFunc(ms.open, func(a, b *moment) int { return a.used.Compare(b.used) })
	ms.open = slices.DeleteFunc(ms.open, func(m *moment) bool { return m == idlest })
	for _, alias := range idlest.aliases {
		delete(ms.meant, alias)
	}
	idlest.aliases = nil
}

// alias returns the ID by which the mount knows a file of m.
func (ms *moments) alias(m *moment, id folder.NodeID) folder.NodeID {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	alias, known := m.aliases[id.Origin]
	if !known {
		ms.aliases += 2
		if alias = ms.mark | crdt.Origin(ms.aliases); m.aliases != nil {
			m.aliases[id.Origin], ms.meant[alias] = alias, meaning{m, id.Origin}
		}
	}
	return folder.NodeID{Time: id.Time, Origin: alias}
}

// find is the reverse of alias.
func (ms *moments) find(alias folder.NodeID) (*moment, folder.NodeID, error) {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	m, open := ms.meant[alias.Origin]
	if !open {
		return nil, alias, folder.ErrNotFound
	}
	m.used = time.Now()
	return m.moment, folder.NodeID{Time: alias.Time, Origin: m.origin}, nil
}

// describe turns the attributes that a file had into those that the mount shows. Its
// inode number is its own, or cp and diff would take it for the present file.
func (ms *moments) describe(m *moment, a folder.Attr) folder.Attr {
	const odd = 0x9e3779b97f4a7c15
	a.ID, a.Inode = ms.alias(m, a.ID), max(2, (a.Inode+uint64(m.at)*odd)&^(1<<63))
	a.Volatile, a.ReadOnly = true, true
	return a
}
