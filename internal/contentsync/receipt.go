package contentsync

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// A device that has content to drop asks for receipts, and each on-demand member
// answers. Both are facts, so they travel through any member of any build, and
// arrive after all that their authors had done before.
const (
	askFacts     = "content/ask/"     // device: the vector that receipts must have seen
	receiptFacts = "content/receipt/" // device: a pb.Receipt

	maxNeeds = 8192
	// receiptPause is how often a receipt that has needs, or could not be issued,
	// is looked at again.
	receiptPause = 2 * time.Second
)

// receipt says that a member builds on nothing that the changes in seen replaced,
// apart from needs.
type receipt struct {
	seen  folder.Vector
	needs []chunk.Ref
	// witnessed is set if another device issued it, which cannot know of open files.
	witnessed bool
}

// builder is a member that may make versions out of content which it lacks.
type builder struct {
	Member
	receipt
}

// receipts returns the latest receipt of each device that has one. A malformed
// one has seen nothing.
func (h *holdings) receipts() (map[folder.DeviceID]receipt, error) {
	facts, err := h.replica.Facts(receiptFacts)
	receipts := map[folder.DeviceID]receipt{}
	for _, fact := range facts {
		if len(fact.Value) > 0 {
			receipts[folder.DeviceID(fact.Key[len(receiptFacts):])] = decodeReceipt(fact.Value)
		}
	}
	return receipts, err
}

func decodeReceipt(value []byte) receipt {
	var m pb.Receipt
	err := proto.Unmarshal(value, &m)
	seen, seenErr := folder.DecodeVector(m.GetSeen())
	needs, needsErr := pb.ToRefs(m.GetNeeds(), maxNeeds)
	if errors.Join(err, seenErr, needsErr) != nil {
		return receipt{}
	}
	return receipt{seen, needs, m.GetWitnessed()}
}

func (h *holdings) setReceipt(device folder.DeviceID, r receipt) error {
	value, err := proto.Marshal(&pb.Receipt{Seen: r.seen.Encode(), Needs: pb.FromRefs(r.needs), Witnessed: r.witnessed})
	if err != nil {
		return err
	}
	return h.replica.SetFact(receiptFacts+string(device), value)
}

func (h *holdings) withdrawReceipt(device folder.DeviceID) error {
	return h.replica.SetFact(receiptFacts+string(device), nil)
}

// builders returns the other members that fetch on demand. One that has turned
// into a full replica counts until it has all content and withdraws its receipt.
func (h *holdings) builders() (builders []builder, err error) {
	receipts, err := h.receipts()
	for _, member := range h.others() {
		if r, issued := receipts[member.ID]; issued || !member.Full {
			builders = append(builders, builder{member, r})
		}
	}
	return builders, err
}

// askForReceipts returns a vector that only a receipt issued from now on has seen.
func (h *holdings) askForReceipts() (folder.Vector, error) {
	point := h.replica.Point()
	point.Vector[point.Own.Origin]++ // the next change here, which is at the latest the ask itself
	return point.Vector, h.replica.SetFact(askFacts+string(h.met().Self()), point.Vector.Encode())
}

// owesReceipt reports whether some other device's ask has arrived that a device's
// receipt does not answer.
func (h *holdings) owesReceipt(device folder.DeviceID, r receipt) (bool, error) {
	asks, err := h.replica.Facts(askFacts)
	have := h.replica.Vector()
	return slices.ContainsFunc(asks, func(ask folder.Fact) bool {
		asked, err := folder.DecodeVector(ask.Value)
		return err == nil && ask.Key != askFacts+string(device) && have.Covers(asked) && !r.seen.Covers(asked)
	}), err
}

// issueReceipts keeps this device's receipt up to date, for at most a twentieth
// of the time. It does nothing while nobody asks and nothing is needed.
func (s *Syncer) issueReceipts(ctx context.Context) {
	for failing := false; ; {
		facts, started := s.replica.FactsChanged(), time.Now()
		final, err := s.reviewReceipt(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.Logger.Warn("cannot tell other devices which content they may drop; will try again", "error", err)
		}
		var again <-chan time.Time
		if failing = err != nil; failing || !final {
			again = time.After(max(19*time.Since(started), receiptPause))
		}
		select {
		case <-ctx.Done():
			return
		case <-facts:
		case <-again:
		}
	}
}

// reviewReceipt issues or withdraws this device's receipt if that is due, and
// reports whether only a new ask can outdate it.
func (s *Syncer) reviewReceipt(ctx context.Context) (final bool, _ error) {
	self := s.met().Self()
	receipts, err := s.receipts()
	if err != nil {
		return false, err
	}
	last, issued := receipts[self]
	if files, _ := s.replica.Backlog(); !s.OnDemand && (!issued || files == 0) {
		if issued {
			err = s.withdrawReceipt(self)
		}
		return true, err
	}
	owed, err := s.owesReceipt(self, last)
	if err != nil {
		return false, err
	}
	if issued && !owed && !last.witnessed {
		if len(last.needs) == 0 {
			return s.OnDemand, nil
		}
		if needs, err := s.needs(ctx); err != nil || containsAll(needs, last.needs) {
			return false, err
		}
	}
	next, err := s.newReceipt(ctx)
	if err == nil {
		err = s.setReceipt(self, next)
	}
	return false, err
}

func containsAll(sorted, refs []chunk.Ref) bool {
	return !slices.ContainsFunc(refs, func(ref chunk.Ref) bool {
		_, found := slices.BinarySearchFunc(sorted, ref, compareRefs)
		return !found
	})
}

func compareRefs(a, b chunk.Ref) int { return bytes.Compare(a.ID[:], b.ID[:]) }

// newReceipt takes its steps in an order that lets no work slip between them.
// Once the mount shows a change, nothing can open the version that it replaced.
// What had that version open is open still, or has published what it made.
func (s *Syncer) newReceipt(ctx context.Context) (receipt, error) {
	seen := s.replica.Vector()
	if err := s.met().Show(ctx); err != nil {
		return receipt{}, err
	}
	needs, err := s.needs(ctx)
	return receipt{seen: seen, needs: needs}, err
}

// needs returns, sorted, the content that others must keep for this device though
// their records may not lead to it: incomplete files that are open here, and the
// missing parts of local files and of versions that no full replica has yet.
func (s *Syncer) needs(ctx context.Context) ([]chunk.Ref, error) {
	needs := refSet{}
	add := func(ref chunk.Ref) error {
		if needs[ref] = struct{}{}; len(needs) > maxNeeds {
			return fmt.Errorf("work on this device rests on more than %d pieces of content that it has not fetched", maxNeeds)
		}
		return ctx.Err()
	}
	for _, root := range s.library.OpenRoots() {
		if !s.whole(root) {
			if err := add(root); err != nil {
				return nil, err
			}
		}
	}
	unshared, err := s.lackedByAll(ctx, s.standings.of(s.fullReplicas()))
	if err != nil {
		return nil, err
	}
	survey := s.library.Survey()
	survey.Missing = add
	for ref := range unshared {
		// Without its top chunk it is a plain copy, and its record leads to all of it.
		if s.store.HasChunk(ref.ID) {
			if _, err := survey.Lacks(ref); err != nil && !errors.Is(err, wire.ErrMalformed) {
				return nil, err
			}
		}
	}
	err = s.replica.LocalContents(func(_ folder.NodeID, ref chunk.Ref) error {
		if _, err := survey.Lacks(ref); !errors.Is(err, wire.ErrMalformed) {
			return err
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return slices.SortedFunc(maps.Keys(needs), compareRefs), nil
}

// witness issues a receipt for a connected member whose build issues none, if one
// is owed. Such a build cannot say which files it has open.
func (h *holdings) witness(ctx context.Context, member Member) error {
	receipts, err := h.receipts()
	if err != nil || h.OnDemand {
		return err
	}
	last, issued := receipts[member.ID]
	if member.Full && !issued {
		return nil
	}
	if owed, err := h.owesReceipt(member.ID, last); err != nil || issued && !owed && !member.Full {
		return err
	}
	seen := h.replica.Vector()
	if err := h.met().Exchange(ctx, member.ID); err != nil {
		return err
	}
	if member.Full { // and now has all content
		return h.withdrawReceipt(member.ID)
	}
	// Until its versions are here, their lists cannot say what they are built on.
	err = h.eachWant(func(want folder.Want) error {
		if h.replica.Commands().Author(want.Version) == member.Name {
			return errUnfinished
		}
		return nil
	})
	if err != nil {
		return err
	}
	return h.setReceipt(member.ID, receipt{seen: seen, witnessed: true})
}
