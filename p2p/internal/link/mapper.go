package link

import (
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	basichost "github.com/libp2p/go-libp2p/p2p/host/basic"
	ma "github.com/multiformats/go-multiaddr"
)

// portMapper is libp2p's port mapping, made restartable: by itself that looks
// for a router only once, and a laptop meets many.
type portMapper struct {
	mu      sync.Mutex
	network network.Network
	current basichost.NATManager // nil unless running
}

func (m *portMapper) start(n network.Network) basichost.NATManager {
	m.network, m.current = n, basichost.NewNATManager(n)
	return m
}

func (m *portMapper) restart() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if old := m.current; old != nil {
		m.current = basichost.NewNATManager(m.network)
		go func() { _ = old.Close() }() // it may wait for a router that is gone
	}
}

func (m *portMapper) running() basichost.NATManager {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.current
}

func (m *portMapper) GetMapping(addr ma.Multiaddr) ma.Multiaddr {
	if current := m.running(); current != nil {
		return current.GetMapping(addr)
	}
	return nil
}

func (m *portMapper) HasDiscoveredNAT() bool {
	current := m.running()
	return current != nil && current.HasDiscoveredNAT()
}

func (m *portMapper) Close() error {
	m.mu.Lock()
	current := m.current
	m.current = nil
	m.mu.Unlock()
	if current == nil {
		return nil
	}
	return current.Close()
}
