package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// generator makes up steps from what the devices show. Each history gets its own
// mix of actions, since a fault often needs much of one kind and none of another.
type generator struct {
	*rand.Rand
	*world
	script  Script
	length  int
	names   []string
	actions []func(*generator, *device) // as often as they are likely
	side    [maxDevices]int             // of a partition
	focus   int                         // percent of choices that go to the oldest file, so that devices meet there
	ignores bool                        // the history has local files
	label   int
	written Step // the last write
}

// theme is a group of actions that a history has or lacks together.
type theme struct {
	percent int // of histories
	actions []func(*generator, *device)
}

func themes() []theme {
	type g = *generator
	of := func(actions ...func(g, *device)) []func(g, *device) { return actions }
	return []theme{
		{100, of(g.sync, g.sync, g.move)},
		{60, of(g.write, g.mkdir, g.remove)},
		{50, of(g.write, g.edit, g.edit, g.remove)},
		{35, of(g.save, g.saveInSteps, g.saveInSteps, g.edit)},
		{15, of(g.useProcess, g.useProcess, g.write, g.remove, g.moveByLink)},
		{8, of(g.moveToTrash, g.moveToConflicts)},
		{35, of(g.mkdir, g.moveDir, g.moveDir, g.moveDir, g.moveDir)},
		{35, of(g.remove, g.removeTree, g.move, g.exchange)},
		{50, of(g.resolve, g.resolve, g.resolve)},
		{30, of(g.useTrash, g.useTrash, g.remove)},
		{30, of(g.broadcast, g.broadcast, g.receive, g.offer)},
		{25, of(g.useWriter, g.useWriter, g.edit)},
		{25, of(g.link, g.link, g.symlink, g.remove)},
		{25, of(g.setAttribute)},
		{25, of(g.writeEqual, g.writeEqual, g.revert)},
		{25, of(g.restart, g.crash)},
		{25, of(g.useBackup, g.reclaim, g.remove)},
		{15, of(g.reclaim)},
		{8, of(g.fallBehind, g.link)},
		{25, of(g.skew)},
		{20, of(g.delay)},
		{25, of(g.partition)},
	}
}

func newGenerator(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	g.script.Devices = []int{2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4, 4, 5, 6, 7}[g.IntN(16)]
	if g.length = 12 + g.IntN(30); g.chance(2) {
		g.length = 150
	}
	g.names = []string{"a", "b", "c", "d"}[:2+g.IntN(3)]
	g.focus = pick(g, []int{0, 40, 75})
	for _, t := range themes() {
		if g.chance(t.percent) {
			g.actions = append(g.actions, t.actions...)
		}
	}
	if g.ignores = g.chance(15); g.ignores {
		g.names = append(g.names, "l")
		g.actions = append(g.actions, (*generator).ignore, (*generator).write, (*generator).move)
	}
	return g
}

// run starts most histories from a small tree that all devices have.
func (g *generator) run(w *world) {
	g.world = w
	if first := w.devices[0]; g.chance(80) {
		for range 2 + g.IntN(4) {
			pick(g, []func(*device){g.mkdir, g.write})(first)
		}
		if g.ignores {
			g.writeAt(first, folder.RulesName)
		}
		g.do(first, Step{verb: "heal"})
	}
	for tries := 0; len(g.script.Steps) < g.length && tries < maxSteps; tries++ {
		pick(g, g.actions)(g, pick(g, w.devices))
	}
}

func (g *generator) do(d *device, s Step) {
	if len(g.script.Steps) < maxSteps-1 {
		s.device = d.index
		g.script.Steps = append(g.script.Steps, s)
		g.step(s)
	}
}

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func pick[T any](g *generator, from []T) T { return from[g.IntN(len(from))] }

// choose returns a name in v that passes the test, or nil.
func (g *generator) choose(v *view, test func(*node) bool) (chosen *node) {
	count, oldest := 0, g.chance(g.focus)
	for _, n := range v.all {
		if n.name == folder.ConflictsName || !test(n) {
			continue
		}
		if count++; chosen == nil || oldest && n.ID.Compare(chosen.ID) < 0 || !oldest && g.IntN(count) == 0 {
			chosen = n
		}
	}
	return chosen
}

// peer returns another device on d's side of the partition, or nil.
func (g *generator) peer(d *device) *device {
	peers := slices.DeleteFunc(slices.Clone(g.devices), func(p *device) bool { return p == d || g.side[p.index] != g.side[d.index] })
	if len(peers) == 0 {
		return nil
	}
	return pick(g, peers)
}

func (g *generator) withPeer(d *device, s Step) {
	if p := g.peer(d); p != nil {
		s.peer = p.index
		g.do(d, s)
	}
}

func (g *generator) sync(d *device) { g.withPeer(d, Step{verb: "sync"}) }

func (g *generator) offer(d *device) { g.withPeer(d, Step{verb: "offer"}) }

func (g *generator) crash(d *device) { g.withPeer(d, Step{verb: "crash", number: g.IntN(12)}) }

func (g *generator) broadcast(d *device) {
	sent := len(g.messages)
	g.do(d, Step{verb: "send"})
	for _, p := range g.devices {
		if len(g.messages) > sent && p != d && g.side[p.index] == g.side[d.index] && g.chance(70) {
			g.do(p, Step{verb: "receive"})
		}
	}
}

func (g *generator) receive(d *device) {
	if len(g.messages) > 0 {
		g.do(d, Step{verb: "receive", number: g.IntN(len(g.messages))})
	}
}

func (g *generator) partition(*device) {
	sides := 1 + g.IntN(2)
	for i := range g.side {
		g.side[i] = g.IntN(sides)
	}
}

func (g *generator) restart(d *device) {
	g.do(d, Step{verb: pick(g, []verb{"restart", "restart", "fsck"})})
}

func (g *generator) skew(d *device) { g.do(d, Step{verb: "clock", number: 1965 + g.IntN(140)}) }

func (g *generator) delay(d *device) { g.do(d, Step{verb: pick(g, []verb{"late", "late", "fetch"})}) }

func (g *generator) useBackup(d *device) {
	if d.backup == nil || g.chance(20) {
		g.do(d, Step{verb: "backup"})
	} else {
		g.do(d, Step{verb: "rollback"})
	}
}

// reclaim often gathers all acknowledgements first, or little would ever be reclaimed.
func (g *generator) reclaim(d *device) {
	if g.chance(40) {
		g.expireAll(d)
		return
	}
	g.do(d, Step{verb: pick(g, []verb{"ack", "gc", "expire"})})
}

func (g *generator) expireAll(d *device) {
	g.do(d, Step{verb: "heal"})
	for _, member := range g.devices {
		g.do(member, Step{verb: "ack"})
	}
	for _, member := range g.devices {
		if member != d {
			g.do(d, Step{verb: "sync", peer: member.index})
		}
	}
	g.do(d, Step{verb: "expire"})
}

// fallBehind has d work on a backup of things that another device has reclaimed.
// Single steps would seldom line up like that.
func (g *generator) fallBehind(d *device) {
	g.do(d, Step{verb: "backup"})
	for range 1 + g.IntN(3) {
		pick(g, []func(*device){g.remove, g.remove, g.removeTree, g.edit, g.move})(pick(g, g.devices))
	}
	g.expireAll(pick(g, g.devices))
	g.do(d, Step{verb: "rollback"})
	for range 1 + g.IntN(2) {
		pick(g, []func(*device){g.link, g.move, g.edit, g.write, g.remove, g.setAttribute})(d)
	}
}
