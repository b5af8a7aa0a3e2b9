package sim

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

func anything(*node) bool { return true }

func regular(n *node) bool { return n.Kind == folder.Regular }

func ordinaryFile(n *node) bool { return regular(n) && !n.isItem() }

// somewhere returns a path in some directory, which may be taken.
func (g *generator) somewhere(d *device) string {
	if dir := g.choose(d.view, (*node).isDir); dir != nil && g.chance(60) {
		return join(dir.scriptPath(), pick(g, g.names))
	}
	return pick(g, g.names)
}

// free is somewhere, for a path that is seldom taken.
func (g *generator) free(d *device) (path string) {
	for range 4 {
		if path = g.somewhere(d); d.view.root.resolve(path) == nil {
			break
		}
	}
	return path
}

func (g *generator) fresh() int {
	g.label++
	return g.label
}

// with takes a step on a name that passes the test, if there is one.
func (g *generator) with(d *device, test func(*node) bool, s Step) {
	if n := g.choose(d.view, test); n != nil {
		s.path = n.scriptPath()
		g.do(d, s)
	}
}

func (g *generator) writeAt(d *device, path string) {
	g.written = Step{verb: "write", path: path, number: g.fresh()}
	g.do(d, g.written)
}

func (g *generator) write(d *device) { g.writeAt(d, g.free(d)) }

func (g *generator) edit(d *device) {
	if n := g.choose(d.view, regular); n != nil {
		g.writeAt(d, n.scriptPath())
	}
}

// writeEqual makes what another device made, or an empty file.
func (g *generator) writeEqual(d *device) {
	if g.written.path != "" && g.chance(70) {
		g.do(d, g.written)
	} else {
		g.do(d, Step{verb: "touch", path: g.free(d)})
	}
}

func (g *generator) useWriter(d *device) {
	switch {
	case d.writer == nil:
		g.with(d, regular, Step{verb: "open"})
	case g.chance(75):
		g.do(d, Step{verb: "flush", number: g.fresh()})
	default:
		g.do(d, Step{verb: "close"})
	}
}

func (g *generator) revert(d *device) { g.with(d, regular, Step{verb: "revert", number: g.IntN(3)}) }

func (g *generator) mkdir(d *device) { g.do(d, Step{verb: "mkdir", path: g.free(d)}) }

func (g *generator) symlink(d *device) {
	g.do(d, Step{verb: "symlink", path: g.free(d), number: g.fresh()})
}

func (g *generator) link(d *device) { g.with(d, regular, Step{verb: "ln", to: g.free(d)}) }

func (g *generator) setAttribute(d *device) {
	g.with(d, anything, Step{verb: pick(g, []verb{"chmod", "xattr"}), number: g.IntN(4)})
}

func (g *generator) move(d *device) { g.with(d, anything, Step{verb: "mv", to: g.somewhere(d)}) }

// moveDir puts one directory in another, which is how cycles come about.
func (g *generator) moveDir(d *device) {
	n := g.choose(d.view, (*node).isDir)
	if dir := g.choose(d.view, func(dir *node) bool { return dir.isDir() && !dir.within(n) && dir != n.parent }); dir != nil {
		g.do(d, Step{verb: "mv", path: n.scriptPath(), to: join(dir.scriptPath(), pick(g, g.names))})
	} else if n != nil {
		g.do(d, Step{verb: "mv", path: n.scriptPath(), to: pick(g, g.names)})
	}
}

func (g *generator) exchange(d *device) {
	if other := g.choose(d.view, anything); other != nil {
		g.with(d, anything, Step{verb: "exchange", to: other.scriptPath()})
	}
}

func (g *generator) remove(d *device) {
	if n := g.choose(d.view, func(n *node) bool { return len(n.children) == 0 }); n != nil {
		g.removeAll(d, n)
	}
}

func (g *generator) removeTree(d *device) {
	if n := g.choose(d.view, (*node).isDir); n != nil {
		g.removeAll(d, n)
	}
}

func (g *generator) removeAll(d *device, n *node) {
	if !n.isDir() {
		g.do(d, Step{verb: "rm", path: n.scriptPath()})
		return
	}
	for _, child := range slices.Backward(n.ranked()) {
		g.removeAll(d, child)
	}
	g.do(d, Step{verb: "rmdir", path: n.scriptPath()})
}

func (g *generator) resolve(d *device) {
	n := g.choose(d.view, (*node).isItem)
	switch {
	case n == nil:
		g.sync(d)
	case g.chance(25):
		g.removeAll(d, n)
	case g.chance(33):
		g.do(d, Step{verb: "mv", path: n.scriptPath(), to: g.somewhere(d)})
	default:
		g.do(d, Step{verb: pick(g, []verb{"keep-current", "keep-other", "keep-both"}), path: n.scriptPath()})
	}
}

func (g *generator) useTrash(d *device) {
	n := g.choose(look(d, crdt.Trash, folder.TrashName), anything)
	switch {
	case n == nil:
	case g.chance(35):
		g.removeAll(d, n)
	case g.chance(40):
		g.do(d, Step{verb: "mv", path: n.scriptPath(), to: g.somewhere(d)})
	case g.chance(50):
		g.do(d, Step{verb: "restore", path: n.scriptPath()})
	default:
		g.do(d, Step{verb: "restore", path: strings.TrimPrefix(n.scriptPath(), folder.TrashName+"/")})
	}
}

func (g *generator) ignore(d *device) { g.with(d, anything, Step{verb: "ignore"}) }

func (g *generator) moveToTrash(d *device) { g.with(d, anything, Step{verb: "trash"}) }

func (g *generator) moveToConflicts(d *device) { g.with(d, anything, Step{verb: "keep"}) }
