package contentsync

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

const (
	// maxVouched is how many versions one question may name. Each question costs
	// its receiver a pass over all records.
	maxVouched = 1 << 16
	// maxListed is the largest backlog that a report lists.
	maxListed = 256

	// A caller of Holds gives up after ten seconds, and asks again within ten
	// minutes. So an answer that took long is kept for its next try.
	slowAnswer       = 5 * time.Second
	slowAnswerMemory = 15 * time.Minute
)

// vouch reports which of refs this device can be relied on to keep: a shared
// file names them, and all their chunks were just read back and are safely on disk.
// It does not read again those that soundBefore accepts.
//
// A damaged chunk is fetched again, from the asker or anyone else. What stays
// incomplete is listed as wanted.
func (h *holdings) vouch(ctx context.Context, refs []chunk.Ref, soundBefore func(chunk.Ref) bool) ([]bool, error) {
	held := make([]bool, len(refs))
	if h.OnDemand || len(refs) == 0 {
		return held, nil
	}
	files, err := h.filesWith(refs)
	if err != nil {
		return nil, err
	}
	wanted, err := h.wantedContent()
	if err != nil {
		return nil, err
	}
	reading := h.library.ReadBack()
	for i, ref := range refs {
		// A local file can go at any moment, with no trash and no word to the others.
		shared := slices.ContainsFunc(files[ref], func(file folder.NodeID) bool { return !folder.IsLocal(file) })
		if ref.Stored() && (!shared || wanted[ref]) {
			continue
		}
		if soundBefore(ref) && h.whole(ref) {
			held[i] = true
		} else if fault := reading.Check(ctx, ref); fault == nil {
			held[i] = true
		} else if err := errors.Join(ctx.Err(), h.wantAgain(ref, files[ref], fault)); err != nil {
			return nil, err
		}
		h.retention.named(ref)
	}
	return held, h.replica.Sync()
}

func (h *holdings) wantAgain(ref chunk.Ref, files []folder.NodeID, fault error) error {
	if errors.Is(fault, context.Canceled) {
		return nil
	}
	h.library.Recheck()
	for _, file := range files {
		h.Logger.Warn("cannot vouch for a file", "path", h.replica.Path(file), "error", fault)
		if err := h.replica.WantAgain(file, ref); err != nil {
			return err
		}
	}
	return nil
}

// slowAnswers remembers content that took too long to read back for its asker.
type slowAnswers struct {
	reading sync.Mutex // held during an answer, and guards sound
	sound   map[chunk.Ref]time.Time
}

// Holds reports which of refs this device can be relied on to keep. It is for
// members whose build does not send questions to Answer.
func (s *Syncer) Holds(refs []chunk.Ref) []bool {
	if !s.slow.reading.TryLock() { // retries must not pile up behind a long read
		return make([]bool, len(refs))
	}
	defer s.slow.reading.Unlock()
	maps.DeleteFunc(s.slow.sound, func(_ chunk.Ref, read time.Time) bool { return time.Since(read) > slowAnswerMemory })
	remembered := func(ref chunk.Ref) bool { return !s.slow.sound[ref].IsZero() }
	started := time.Now()
	held, err := s.vouch(s.lifetime, refs, remembered)
	if err != nil {
		s.Logger.Warn("cannot tell another device what is held here", "error", err)
		return make([]bool, len(refs))
	}
	for i, ref := range refs {
		if held[i] && !remembered(ref) && time.Since(started) > slowAnswer {
			s.slow.sound[ref] = time.Now()
		}
	}
	return held
}

// Answer answers another member's question about what this device holds. Unless
// that asks for more, it reads no content and only a page of the wants.
func (s *Syncer) Answer(ctx context.Context, question []byte) ([]byte, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	var q pb.Question
	if err := proto.Unmarshal(question, &q); err != nil {
		return nil, fmt.Errorf("%w: %w", wire.ErrMalformed, err)
	}
	refs, err := pb.ToRefs(q.GetVouchFor(), maxVouched)
	if err != nil {
		return nil, err
	}
	vouched, err := s.vouch(ctx, refs, func(chunk.Ref) bool { return false })
	if err != nil {
		return nil, err
	}
	// The vector is read first, so that the backlog covers at least its changes.
	m := &pb.Report{Vector: s.replica.Vector().Encode(), OnDemand: s.OnDemand, Stalled: s.store.Room() != nil, Vouched: vouched}
	wants, err := s.fetcher.wanted.Wants("", maxListed+1)
	if err != nil {
		return nil, err
	}
	if m.Listed = len(wants) <= maxListed; m.Listed {
		m.Lacks = pb.FromRefs(contentOf(wants))
	}
	if len(wants) > 0 {
		left := s.fetcher.progress()
		m.Files, m.Bytes = uint64(max(left.Files, 1)), uint64(max(left.Bytes, 1))
	}
	if q.GetDurable() {
		if err := s.replica.Sync(); err != nil {
			return nil, err
		}
	}
	return proto.Marshal(m)
}

func contentOf(wants []folder.Want) []chunk.Ref {
	refs := make([]chunk.Ref, len(wants))
	for i, want := range wants {
		refs[i] = want.Content
	}
	return refs
}

// report is a checked pb.Report.
type report struct {
	vector                    folder.Vector
	backlog                   Amount
	lacks                     []chunk.Ref
	listed, onDemand, stalled bool
	vouched                   []bool
}

// ask puts a question to a connected member.
func (h *holdings) ask(ctx context.Context, member folder.DeviceID, q *pb.Question) (report, error) {
	const maxCount = 1 << 60 // so that sums of counts do not overflow
	question, err := proto.Marshal(q)
	if err != nil {
		return report{}, err
	}
	answer, err := h.met().Query(ctx, member, question)
	if err != nil {
		return report{}, err
	}
	var m pb.Report
	if err := proto.Unmarshal(answer, &m); err != nil || len(m.GetVouched()) != len(q.GetVouchFor()) || max(m.GetFiles(), m.GetBytes()) > maxCount {
		return report{}, fmt.Errorf("%w: a report of what a member holds", wire.ErrMalformed)
	}
	vector, vectorErr := folder.DecodeVector(m.GetVector())
	lacks, lacksErr := pb.ToRefs(m.GetLacks(), maxListed)
	return report{
		vector: vector, backlog: Amount{int(m.GetFiles()), int64(m.GetBytes())}, lacks: lacks,
		listed: m.GetListed(), onDemand: m.GetOnDemand(), stalled: m.GetStalled(), vouched: m.GetVouched(),
	}, errors.Join(vectorErr, lacksErr)
}

// vouchedFor returns those of refs for which a connected full replica vouches.
// Members whose build does not read content back are asked last.
func (h *holdings) vouchedFor(ctx context.Context, refs []chunk.Ref) map[chunk.Ref]bool {
	vouched := map[chunk.Ref]bool{}
	earlierBuilds := false
	for _, member := range h.fullReplicas() {
		if !member.Connected || len(refs) == 0 {
			continue
		}
		r, err := h.ask(ctx, member.ID, &pb.Question{VouchFor: pb.FromRefs(refs)})
		if errors.Is(err, errors.ErrUnsupported) {
			earlierBuilds = true
		}
		for i := 0; i < len(refs) && err == nil; i++ {
			vouched[refs[i]] = r.vouched[i]
		}
		refs = slices.DeleteFunc(slices.Clone(refs), func(ref chunk.Ref) bool { return vouched[ref] })
	}
	if earlierBuilds && len(refs) > 0 {
		for i, holders := range h.network.Holders(ctx, refs) {
			vouched[refs[i]] = len(holders) > 0
		}
	}
	return vouched
}
