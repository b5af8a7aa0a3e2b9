package sim

// interrupt now and then lets changes travel in the middle of a program's steps.
func (g *generator) interrupt(d *device) {
	if p := g.peer(d); p != nil && g.chance(7) {
		g.do(p, Step{verb: "sync", peer: d.index})
	} else if g.chance(7) {
		g.sync(d)
	}
}

// program takes steps as one process. Each write gets fresh bytes.
func (g *generator) program(d *device, steps ...Step) {
	g.do(d, Step{verb: "run"})
	for i, s := range steps {
		if i > 0 {
			g.interrupt(d)
		}
		if s.verb == "write" {
			g.writeAt(d, s.path)
		} else {
			g.do(d, s)
		}
	}
	if g.chance(80) {
		g.do(d, Step{verb: "exit"})
	}
}

// useProcess starts or ends a process, so that any steps at all come to be one program's.
func (g *generator) useProcess(d *device) {
	if d.process == nil {
		g.do(d, Step{verb: "run"})
	} else if g.chance(30) {
		g.do(d, Step{verb: "exit"})
	}
}

// save writes a temporary file and renames it over another, in two processes.
func (g *generator) save(d *device) {
	if n := g.choose(d.view, ordinaryFile); n != nil {
		temporary := join(n.parent.scriptPath(), "tmp")
		g.writeAt(d, temporary)
		g.interrupt(d)
		g.do(d, Step{verb: "mv", path: temporary, to: n.scriptPath()})
	}
}

// saveInSteps saves in one of the ways that real programs do.
func (g *generator) saveInSteps(d *device) {
	n := g.choose(d.view, ordinaryFile)
	if n == nil {
		return
	}
	f, t := n.scriptPath(), join(n.parent.scriptPath(), "tmp")
	backup := f + "~"
	do := func(v verb, path, to string) Step { return Step{verb: v, path: path, to: to} }
	write, remove := func(path string) Step { return do("write", path, "") }, func(path string) Step { return do("rm", path, "") }
	g.program(d, pick(g, [][]Step{
		{do("mv", f, backup), write(f), remove(backup)},                 // vim
		{do("mv", f, backup), write(f)},                                 // Emacs
		{remove(f), write(f)},                                           // git checkout
		{write(t), do("mv", f, backup), do("mv", t, f), remove(backup)}, // office suites
		{write(t), do("ln", f, backup), do("mv", t, f)},                 // GLib
		{write(t), do("exchange", t, f), remove(t)},
		{write(t), remove(f), do("ln", t, f), remove(t)},
		{write(t), do("mv", t, f), write(t), do("mv", t, f)}, // a lock file, used twice
	})...)
}

// moveByLink moves a file as mail programs do.
func (g *generator) moveByLink(d *device) {
	if n := g.choose(d.view, ordinaryFile); n != nil {
		g.program(d, Step{verb: "ln", path: n.scriptPath(), to: g.free(d)}, Step{verb: "rm", path: n.scriptPath()})
	}
}
