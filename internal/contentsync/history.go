package contentsync

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// lasting is how long a version must have been current never to go early.
	lasting = time.Hour
	// recordBytes is about what a replaced version takes in the database. Each byte there
	// takes the room of recordWeight, since the store's reserve grows with the database.
	recordBytes, recordWeight = 256, 2

	// replicaPatience is how long versions that are about to go wait for the connected
	// full replicas to fetch them, and replicaPause how often those are asked meanwhile.
	replicaPatience = 2 * time.Second
	replicaPause    = 10 * time.Millisecond

	gaveWaySetting = "content/gave-way"  // a GaveWay, as JSON
	gaveWayFacts   = "content/gave-way/" // device: the time of a stamp, up to which it may have dropped its own versions
)

// GaveWay sums up the versions that have gone early for want of room.
type GaveWay struct {
	Versions int   `json:"versions"`
	Bytes    int64 `json:"bytes"` // that they took here
	// First and Last are when some went.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	// Longest is for how long any of them was current.
	Longest time.Duration `json:"longest"`
	// RewindFrom, unless zero, is the moment before which the log for going back was dropped.
	RewindFrom time.Time `json:"rewind_from,omitzero"`
}

// GaveWay returns the zero value if no version has gone early, or if all that did would
// have expired by now.
func (s *Syncer) GaveWay() GaveWay { return s.room.history.gaveWay() }

// history has old versions give way, those that were current for the shortest time first.
type history struct {
	*holdings
	standings *standings
}

// spare is versions that can only give way together, since they have the same content.
type spare struct {
	content  chunk.Ref // zero for a version whose content stays, and which frees only its record
	versions []folder.Lifespan
	lasted   time.Duration // the longest of them
	bytes    int64         // freed if it goes along with all that were briefer
}

// giveWay drops enough versions to end a shortage, and reports whether it dropped any.
// Their content is left to a collection. It drops none if that could not free what is needed.
func (y *history) giveWay(ctx context.Context, short shortage) (bool, error) {
	if awaited, err := y.awaitsMember(); awaited || err != nil {
		return false, err
	}
	spares, err := y.spares(ctx, short)
	if err != nil {
		return false, err
	}
	var freed int64
	enough := 0 // how many go
	for i := 0; i < len(spares) && freed < short.goal(); i++ {
		if spares[i].bytes > 0 {
			freed, enough = freed+spares[i].bytes, i+1
		}
	}
	if freed <= max(short.needed, 0) {
		return false, nil
	}
	return true, y.drop(ctx, spares[:enough])
}

// awaitsMember reports whether content that lost its name now would stay all the same,
// for an on-demand member that is away or slow to answer.
func (y *history) awaitsMember() (bool, error) {
	builders, err := y.builders()
	return y.met() == nil || y.receiptIsLate() || slices.ContainsFunc(builders, func(b builder) bool { return !b.Connected }), err
}

// spares returns what may give way, briefest first.
func (y *history) spares(ctx context.Context, short shortage) (spares []spare, _ error) {
	var recordCost int64
	costs, err := y.storedBytes(ctx, func(charge charger) (int, error) {
		brief, err := y.briefVersions(charge)
		if err != nil {
			return 0, err
		}
		// Records are small, so a version goes for the sake of its record only if those are many.
		if recordsIn(brief)*recordBytes*recordWeight > short.room/marginShare {
			recordCost = recordBytes * recordWeight
		}
		// The longest are charged first, so each is charged what only briefer ones share.
		for _, s := range slices.Backward(groupByContent(brief)) {
			covered, err := charge(account(len(spares)), s.content)
			if err != nil {
				return 0, err
			}
			// On demand, content that is not here would not have been fetched either.
			if !covered && (!y.OnDemand || y.store.HasChunk(s.content.ID)) {
				spares = append(spares, s)
				continue
			}
			for _, v := range s.versions {
				if recordCost > 0 && v.Standing == folder.Replaced {
					v.Shown = nil // the past can go on showing it
					spares = append(spares, spare{versions: []folder.Lifespan{v}, lasted: v.Lasted})
				}
			}
		}
		return len(spares), nil
	})
	if err != nil {
		return nil, err
	}
	for i := range spares {
		spares[i].bytes = costs[i] + recordCost*recordsIn(spares[i].versions)
	}
	slices.Reverse(spares)
	slices.SortStableFunc(spares, func(a, b spare) int { return cmp.Compare(a.lasted, b.lasted) })
	return spares, nil
}

// recordsIn counts the versions that take a record with them when they go.
func recordsIn(versions []folder.Lifespan) (records int64) {
	for _, v := range versions {
		if v.Standing == folder.Replaced {
			records++
		}
	}
	return records
}

// briefVersions returns the versions that may go early. It charges all other content,
// and that of the open files, to the free account.
func (y *history) briefVersions(charge charger) (brief []folder.Lifespan, err error) {
	for _, root := range y.library.OpenRoots() {
		if _, err := charge(free, root); err != nil {
			return nil, err
		}
	}
	err = y.replica.Space().Lifespans(func(v folder.Lifespan) (err error) {
		if v.Lasted < lasting {
			brief = append(brief, v)
		} else {
			_, err = charge(free, v.Content)
		}
		return err
	})
	return brief, err
}

// groupByContent returns the briefest first.
func groupByContent(versions []folder.Lifespan) []spare {
	groups := map[chunk.Ref]spare{}
	for _, v := range versions {
		s := groups[v.Content]
		groups[v.Content] = spare{content: v.Content, versions: append(s.versions, v), lasted: max(s.lasted, v.Lasted)}
	}
	return slices.SortedFunc(maps.Values(groups), func(a, b spare) int {
		return cmp.Or(cmp.Compare(a.lasted, b.lasted), a.versions[0].Version.Compare(b.versions[0].Version), bytes.Compare(a.content.ID[:], b.content.ID[:]))
	})
}

func (y *history) drop(ctx context.Context, spares []spare) error {
	sum := y.gaveWay()
	var versions []folder.Lifespan
	going := refSet{}
	for _, s := range spares {
		versions, going[s.content] = append(versions, s.versions...), struct{}{}
		sum.Versions, sum.Bytes, sum.Longest = sum.Versions+1, sum.Bytes+s.bytes, max(sum.Longest, s.lasted)
	}
	y.awaitReplicas(ctx, going)
	// Both notes come first, so that no crash leaves a version gone without them.
	err := y.note(sum)
	if err == nil {
		err = y.replica.SetFact(gaveWayFacts+string(y.met().Self()), binary.BigEndian.AppendUint64(nil, y.replica.Now().Time))
	}
	if err == nil {
		err = y.replica.Space().GiveUp(versions)
	}
	if err == nil {
		y.Logger.Info("old versions gave way, as the disk is low", "versions", len(spares), "longest_current", spares[len(spares)-1].lasted)
	}
	return err
}

// shortenLog drops the older half of the log for going back, and reports whether it did.
// Less would leave no room for history, and have every few saves wait for a compaction.
// That log is how a person undoes whatever is filling the disk, so it keeps an eighth of the room.
func (y *history) shortenLog(ctx context.Context, short shortage) (bool, error) {
	moment, err := y.replica.Space().LogMidpoint(short.room / marginShare / recordWeight)
	if err != nil || moment == 0 {
		return false, err
	}
	sum := y.gaveWay()
	sum.RewindFrom = moment.Std()
	if err := y.note(sum); err != nil {
		return false, err
	}
	y.Logger.Info("the older part of the log for going back gives way, as the disk is low", "before", sum.RewindFrom)
	dropped, err := y.replica.Timeline().ForgetBefore(ctx, moment)
	return dropped > 0, err
}

// note stores a sum to which something is added now.
func (y *history) note(sum GaveWay) error {
	sum.Last = time.Now()
	sum.First = cmp.Or(sum.First, sum.Last)
	value, err := json.Marshal(sum)
	if err != nil {
		return err
	}
	return y.replica.SetSetting(gaveWaySetting, value)
}

func (y *history) gaveWay() (sum GaveWay) {
	value, err := y.replica.Setting(gaveWaySetting)
	if err != nil || json.Unmarshal(value, &sum) != nil || time.Since(sum.Last) > y.replica.Space().Keep() {
		return GaveWay{}
	}
	return sum
}

// awaitReplicas gives the connected full replicas a moment to fetch some content, or
// with nil all content. They may have room for what this device has not.
func (y *history) awaitReplicas(ctx context.Context, wanted refSet) {
	ctx, cancel := context.WithTimeout(ctx, replicaPatience)
	defer cancel()
	for _, member := range y.fullReplicas() {
		for member.Connected && y.isFetching(ctx, member, wanted) {
			q := y.standings.inquire(member)
			if !await(ctx, q.done, replicaPatience) || q.err != nil || y.isFetching(ctx, member, wanted) && !rest(ctx, replicaPause) {
				break
			}
		}
	}
}

// isFetching reports whether a member may lack some of the wanted content, and takes any.
func (y *history) isFetching(ctx context.Context, member Member, wanted refSet) bool {
	known := y.standings.get(member)
	lacked, err := y.lackedByAll(ctx, []standing{known})
	maps.DeleteFunc(lacked, func(ref chunk.Ref, _ struct{}) bool {
		_, found := wanted[ref]
		return wanted != nil && !found || !y.store.HasChunk(ref.ID)
	})
	return err == nil && !known.stalled && len(lacked) > 0
}

// forgo is told of wants that no reachable device could serve. It gives up those that are
// brief versions whose author is connected and has had its history give way, since nothing
// else would end the wait for them. It returns how many that was.
func (h *holdings) forgo(unavailable []folder.Want) (int, error) {
	facts, err := h.replica.Facts(gaveWayFacts)
	if err != nil || len(facts) == 0 || len(unavailable) == 0 || h.OnDemand {
		return 0, err
	}
	droppedUpTo := map[string]uint64{} // by the member's name
	for _, member := range h.others() {
		i := slices.IndexFunc(facts, func(f folder.Fact) bool { return f.Key == gaveWayFacts+string(member.ID) })
		if member.Connected && i >= 0 && len(facts[i].Value) == 8 {
			droppedUpTo[member.Name] = binary.BigEndian.Uint64(facts[i].Value)
		}
	}
	type version struct {
		file  folder.NodeID
		stamp folder.Stamp
	}
	lost := map[version]bool{}
	for _, want := range unavailable {
		if want.Version.Time <= droppedUpTo[h.replica.Commands().Author(want.Version)] {
			lost[version{want.File, want.Version}] = true
		}
	}
	if len(lost) == 0 {
		return 0, nil
	}
	var gone []folder.Lifespan
	err = h.replica.Space().Lifespans(func(v folder.Lifespan) error {
		if lost[version{v.File, v.Version}] && v.Lasted < lasting {
			gone = append(gone, v)
		}
		return nil
	})
	if err = errors.Join(err, h.replica.Space().GiveUp(gone)); err != nil {
		return 0, err
	}
	return len(gone), nil
}
