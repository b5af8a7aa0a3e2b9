package paper

import (
	"math"
	"time"
)

// Region is where one of the three replicas runs.
type Region int

// The paper's regions.
const (
	USEast Region = iota
	WestEurope
	SoutheastAsia

	// Regions is how many there are.
	Regions = 3
)

func (r Region) String() string {
	return [Regions]string{"US East", "West Europe", "Southeast Asia"}[r]
}

// latency is the paper's table, taken as one-way delays.
func latency(from, to Region) time.Duration {
	return time.Millisecond * [Regions][Regions]time.Duration{
		{0, 41, 111},
		{41, 0, 79},
		{111, 79, 0},
	}[from][to]
}

// never is later than every moment of virtual time.
const never time.Duration = math.MaxInt64

type message struct {
	arrives time.Duration
	op      operation
}

// network is a reliable, ordered link between each two regions, in virtual time.
type network struct {
	// syncEvery, if set, holds messages until the next multiple of it.
	syncEvery time.Duration
	links     [Regions][Regions][]message // by sender, then receiver
}

func (n *network) broadcast(now time.Duration, from Region, op operation) {
	if n.syncEvery > 0 {
		now = now.Truncate(n.syncEvery) + n.syncEvery
	}
	for to := range Region(Regions) {
		if to != from {
			n.links[from][to] = append(n.links[from][to], message{now + latency(from, to), op})
		}
	}
}

// next returns the link that delivers first, and when; never if all are empty.
func (n *network) next() (from, to Region, at time.Duration) {
	at = never
	for f := range Region(Regions) {
		for t, link := range n.links[f] {
			if len(link) > 0 && link[0].arrives < at {
				from, to, at = f, Region(t), link[0].arrives
			}
		}
	}
	return from, to, at
}

// take removes the messages that a link delivers together next.
func (n *network) take(from, to Region) []message {
	link := n.links[from][to]
	count := 1
	for count < len(link) && link[count].arrives == link[0].arrives {
		count++
	}
	n.links[from][to] = link[count:]
	return link[:count]
}
