package transfer

import (
	"context"
	"slices"
)

// dispatch starts the requests that can be started, and reports whether any is running.
func (f *fetch) dispatch(ctx context.Context, missing []int) bool {
	for _, s := range f.suppliers {
		if f.spread && !s.probed && len(f.suppliers) > 1 {
			s.probed = true
			f.start(ctx, &request{supplier: s, indexes: missing, probe: true})
		}
	}
	// Each pass gives every supplier at most one request, so that all get work.
	for assigned := true; assigned; {
		assigned = false
		for _, s := range f.suppliers {
			if batch := f.pick(s, missing); len(batch) > 0 {
				f.start(ctx, &request{supplier: s, indexes: batch})
				assigned = true
			}
		}
	}
	return len(f.running) > 0
}

// pick chooses the chunks to ask a supplier for next, if it has room for a request.
func (f *fetch) pick(s *supplier, missing []int) (batch []int) {
	taken, hasRoom := f.taken(s)
	if !hasRoom {
		return nil
	}
	var preferred []*supplier
	if s.avoided {
		preferred = slices.DeleteFunc(slices.Clone(f.suppliers), f.isSlow)
	}
	size := s.batchSize()
	for _, i := range missing {
		likely := s.stock[i] == present || s.stock[i] == unknown && s == f.suppliers[0]
		elsewhere := func(other *supplier) bool { return other.stock[i] != absent }
		if likely && !taken[i] && !slices.ContainsFunc(preferred, elsewhere) {
			if batch = append(batch, i); len(batch) == size {
				break
			}
		}
	}
	return batch
}

// taken marks the chunks that s should not be asked for, since they are on their way,
// and reports whether s may get another request. The chunks of another supplier's
// overdue request are not marked, so that s can overtake it.
func (f *fetch) taken(s *supplier) (taken []bool, hasRoom bool) {
	taken = make([]bool, len(f.ids))
	own, all := 0, 0
	for _, r := range f.running {
		if r.probe || r.overdue && r.supplier != s {
			continue
		}
		if all++; r.supplier == s {
			own++
		}
		for _, i := range r.indexes {
			taken[i] = true
		}
	}
	return taken, own < bulkLanes && all < maxRequests
}

func (f *fetch) isSlow(s *supplier) bool {
	return s.avoided || slices.ContainsFunc(f.running, func(r *request) bool { return r.supplier == s && r.overdue })
}
