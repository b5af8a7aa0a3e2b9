package daemon

import (
	"cmp"
	"context"
	"os"
	"slices"
	"sync"

	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/p2p"
)

func (s *service) Status(ctx context.Context) (control.Status, error) {
	// A store that cannot be read is a problem to report, beside all that is known without it.
	conflicts, listErr := s.replica.Commands().Conflicts()
	safety, countErr := s.syncer.Safety(ctx)
	network, content, usage := s.node.Status(), s.syncer.Progress(), s.store.Usage()
	storeErr := cmp.Or(s.store.Room(), listErr, countErr)
	status := control.Status{
		Name: s.settings.Name, Version: s.Version, PID: os.Getpid(),
		Mount: s.mountPoint(), State: string(s.State), Log: s.State.LogPath(),
		Paused: network.Paused, OnDemand: s.settings.OnDemand,
		BytesSent: network.BytesSent, BytesReceived: network.BytesReceived, Listen: network.Listen,
		Conflicts: len(conflicts), Pins: content.Pins,
		Transfer: control.Transfer{
			Files: content.Files, Bytes: content.Bytes, TotalBytes: s.transfer.total(content.Bytes), Unavailable: content.Unavailable,
		},
		Disk:     control.Disk{Used: usage.Stored, Free: usage.Free, Total: usage.Total, Full: isFull(storeErr)},
		OnlyHere: control.Amount(safety.OnlyHere), Counting: safety.Counting || countErr != nil,
		GaveWay: gaveWay(s.syncer.GaveWay()),
	}
	if s.settings.OnDemand {
		status.Disk.Cached, status.Disk.CacheLimit = content.CachedBytes, s.settings.CacheBytes
	}
	for _, d := range network.Devices {
		switch {
		case d.Self:
			status.Name, status.ID = d.Name, string(d.ID)
			status.Level, status.FolderLevel = d.Level, network.FolderLevel
		case d.Removed:
			status.Removed = append(status.Removed, device(d))
		default:
			peer := device(d)
			peer.Needs = control.Amount(safety.Needs[d.ID])
			status.Peers = append(status.Peers, peer)
			status.Transfer.Rate += d.ReceiveRate
		}
	}
	held := contentProblems{s.daemon}
	status.Problems = removal(network) // which onlyCopy looks at
	status.Problems = slices.Concat(
		status.Problems, storeProblems(storeErr), s.lostRecords(), onlyCopy(safety, status), held.heldSpace(network),
		held.missingContent(content, status.Peers), deviceProblems(network), s.ruleProblems(), coveredEntries(conflicts))
	return status, nil
}

func gaveWay(g contentsync.GaveWay) control.GaveWay {
	return control.GaveWay{Versions: g.Versions, Bytes: g.Bytes, First: g.First, Last: g.Last, Longest: g.Longest.Seconds(), RewindFrom: g.RewindFrom}
}

// mountPoint returns where the folder is mounted now, which a rename above it changes.
func (s *service) mountPoint() string {
	if s.mount == nil {
		return ""
	}
	mounts, _ := locate.Mounts() // without the table, the path at the start is the best guess
	own := slices.DeleteFunc(mounts, func(m locate.Mount) bool { return m.State != s.State || m.Root != "" })
	if len(own) == 0 || slices.ContainsFunc(own, func(m locate.Mount) bool { return m.Point == s.Mount }) {
		return s.Mount
	}
	return own[0].Point
}

func device(d p2p.Device) control.Device {
	return control.Device{
		Name: d.Name, ID: string(d.ID), Connected: d.Connected, Relayed: d.Relayed, OnDemand: d.OnDemand,
		Removed: d.Removed, Behind: d.Behind, LastSeen: d.LastSeen, ClockOffset: d.ClockOffset.Seconds(),
		SendRate: d.SendRate, ReceiveRate: d.ReceiveRate, Level: d.Level,
	}
}

func deviceNames(network p2p.Status, ids []folder.DeviceID) (names []string) {
	for _, d := range network.Devices {
		if slices.Contains(ids, d.ID) {
			names = append(names, d.Name)
		}
	}
	return names
}

// transferMeter turns samples of what is left to fetch into a total for a
// progress bar.
type transferMeter struct {
	mu        sync.Mutex
	left, sum int64
}

func (m *transferMeter) total(left int64) int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sum += max(left-m.left, 0)
	if m.left = left; left == 0 {
		m.sum = 0
	}
	return m.sum
}
