package roster

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
)

// verdict is who is in and who is out. It depends only on the set of records,
// not on the order in which they came.
type verdict struct {
	admitted map[peer.ID]*Record // how each known device came in; nil for the founder
	out      map[peer.ID]*Record // the removal that put it out
	standing []*Record           // the removals that count, earliest first
}

// judge takes removals in time order. One counts if its author is a member,
// given those before it; so of two that cross, the earlier stands.
func judge(founder peer.ID, records []*Record) verdict {
	records = slices.SortedFunc(slices.Values(records), compareRecords)
	admissions := map[peer.ID][]*Record{}
	for _, r := range records {
		if !r.Removal {
			admissions[r.By] = append(admissions[r.By], r)
		}
	}
	v := descend(founder, admissions, nil)
	for _, r := range records {
		if r.Removal && v.isMember(r.By) {
			v = descend(founder, admissions, append(v.standing, r))
		}
	}
	return v
}

func compareRecords(a, b *Record) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), bytes.Compare(a.signed, b.signed))
}

// descend follows admissions from the founder, given the removals that stand. An
// admission is void if its author was removed and the removal does not keep it. Void
// ones are followed last, so that a device with a valid admission too stays in, and
// the devices that only they lead to are known but out.
func descend(founder peer.ID, admissions map[peer.ID][]*Record, standing []*Record) verdict {
	v := verdict{admitted: map[peer.ID]*Record{founder: nil}, out: map[peer.ID]*Record{}, standing: standing}
	removals := map[peer.ID][]*Record{}
	for _, r := range standing {
		removals[r.Device] = append(removals[r.Device], r)
	}
	type step struct{ admission, voidedBy *Record }
	var voided []step
	for queue := []peer.ID{founder}; len(queue) > 0; queue = queue[1:] {
		for _, a := range admissions[queue[0]] {
			drops := func(r *Record) bool { return !slices.Contains(r.Keeps, a.Device) }
			if i := slices.IndexFunc(removals[a.By], drops); i >= 0 {
				voided = append(voided, step{a, removals[a.By][i]})
			} else if !v.knows(a.Device) {
				v.admitted[a.Device] = a
				queue = append(queue, a.Device)
			}
		}
	}
	for ; len(voided) > 0; voided = voided[1:] {
		if s := voided[0]; !v.knows(s.admission.Device) {
			v.admitted[s.admission.Device], v.out[s.admission.Device] = s.admission, s.voidedBy
			for _, a := range admissions[s.admission.Device] {
				voided = append(voided, step{a, s.voidedBy})
			}
		}
	}
	for id, list := range removals {
		v.out[id] = list[0]
	}
	return v
}

func (v verdict) knows(id peer.ID) bool {
	_, known := v.admitted[id]
	return known
}

func (v verdict) isMember(id peer.ID) bool { return v.knows(id) && v.out[id] == nil }

// lineage returns the admissions that lead from the founder to id.
func (v verdict) lineage(id peer.ID) (chain []*Record) {
	for a := v.admitted[id]; a != nil; a = v.admitted[a.By] {
		chain = append(chain, a)
	}
	return chain
}
