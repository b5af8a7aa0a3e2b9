package daemon

import (
	"context"
	"maps"
	"strings"
	"sync"
	"time"
)

// The network's settings hold the folder's secret, its members and their
// addresses. Without them a salvaged store could reach no member to mend its
// records from, so the state directory has a second copy.
const (
	membershipSettings = "p2p/"
	// inviteSettings are left out, since an old copy would open a used invite again.
	inviteSettings = "p2p/invite/"
	// membershipDelay spaces out the copies.
	membershipDelay = time.Minute
)

// restoreMembership puts back the network's settings that a salvage has lost.
func (h *holdings) restoreMembership() error {
	if _, marked := h.store.Salvaged(); !marked {
		return nil
	}
	held, err := h.replica.Settings(membershipSettings)
	if err != nil {
		return err
	}
	for key, value := range h.state.Membership() {
		if held[key] == nil {
			if err := h.replica.SetSetting(key, value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *holdings) copyMembership() error {
	if err := h.restoreMembership(); err != nil {
		return err
	}
	settings, err := h.replica.Settings(membershipSettings)
	if err != nil {
		return err
	}
	maps.DeleteFunc(settings, func(key string, _ []byte) bool { return strings.HasPrefix(key, inviteSettings) })
	return h.state.SetMembership(settings)
}

// keepMembershipCopied copies now, after the members change, and at the end.
func (d *daemon) keepMembershipCopied() {
	update := func() {
		if err := d.copyMembership(); err != nil {
			d.logger.Warn("the second copy of the membership is not up to date", "error", err)
		}
	}
	changed := d.replica.FactsChanged()
	update()
	ctx, cancel := context.WithCancel(context.Background())
	var copying sync.WaitGroup
	copying.Go(func() {
		var due <-chan time.Time
		for {
			select {
			case <-changed:
				changed, due = nil, time.After(membershipDelay)
			case <-due:
				changed = d.replica.FactsChanged()
				update()
			case <-ctx.Done():
				return
			}
		}
	})
	d.onClose(func() error { cancel(); copying.Wait(); update(); return nil })
}
