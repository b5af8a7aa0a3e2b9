package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// view is all that listing a directory and those below it shows.
type view struct {
	root  *node
	all   []*node // parents first, without the root
	nodes []*node // those of all that are shared
}

// node is one name in a view.
type node struct {
	*folder.Attr
	name     string
	local    bool
	parent   *node
	children []node
}

const wholeListing = 1 << 20

// look lists everything from a directory down. It fails on what is no tree.
func look(r lister, top folder.NodeID, name string) *view {
	v := &view{root: &node{Attr: &folder.Attr{ID: top, Kind: folder.Directory}, name: name}, all: make([]*node, 0, 16)}
	v.list(r, v.root)
	for i := 0; i < len(v.all); i++ {
		if n := v.all[i]; n.isDir() {
			if first := v.all[slices.IndexFunc(v.all, func(other *node) bool { return other.ID == n.ID })]; first != n || n.ID == top {
				fail(ValidTree, "one directory is at %q and at %q", first.path(), n.path())
			}
			v.list(r, n)
		}
	}
	if v.nodes = v.all; slices.ContainsFunc(v.all, (*node).isLocal) {
		v.nodes = slices.DeleteFunc(slices.Clone(v.all), (*node).isLocal)
	}
	return v
}

func (v *view) hasLocals() bool { return len(v.nodes) < len(v.all) }

func (n *node) isLocal() bool { return n.local }

func (v *view) list(r lister, dir *node) {
	entries := must(r.List(dir.ID, "", wholeListing))
	dir.children = make([]node, len(entries))
	for i := range entries {
		if dir.child(entries[i].Name) != nil {
			fail(ValidTree, "%q lists %q twice", dir.path(), entries[i].Name)
		}
		dir.children[i] = node{Attr: &entries[i].Attr, name: entries[i].Name, local: entries[i].Local, parent: dir}
		v.all = append(v.all, &dir.children[i])
	}
}

// find returns the first name of a file, or nil. Of a shared file it is a shared name.
func (v *view) find(id folder.NodeID) *node {
	if v.root.ID == id {
		return v.root
	}
	for _, n := range v.all {
		if n.ID == id && n.local == folder.IsLocal(id) {
			return n
		}
	}
	return nil
}

// names counts the shared names of a file.
func (v *view) names(id folder.NodeID) (count int) {
	for _, n := range v.nodes {
		if n.ID == id {
			count++
		}
	}
	return count
}

// at returns what has a name in a directory, or nil.
func (v *view) at(name folder.Name) *node { return v.find(name.Dir).child(name.Name) }

// resolve returns what a path names, or nil. Since the names in _conflicts and
// .trash hold stamps, @N stands for the Nth name of a directory.
func (n *node) resolve(path string) *node {
	for name := range strings.SplitSeq(path, "/") {
		if digits, ok := strings.CutPrefix(name, "@"); ok && n != nil && len(n.children) > 0 {
			i, _ := strconv.ParseUint(digits, 10, 16) // anything else is the first
			n = n.ranked()[int(i)%len(n.children)]
		} else if name != "" {
			n = n.child(name)
		}
	}
	return n
}

// ranked orders n's children by what dropping a step is unlikely to change.
func (n *node) ranked() []*node {
	ranked := make([]*node, len(n.children))
	for i := range ranked {
		ranked[i] = &n.children[i]
	}
	slices.SortFunc(ranked, func(a, b *node) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.label(), b.label()), cmp.Compare(a.name, b.name))
	})
	return ranked
}

func (n *node) child(name string) *node {
	for i := 0; n != nil && i < len(n.children); i++ {
		if n.children[i].name == name {
			return &n.children[i]
		}
	}
	return nil
}

func (n *node) path() string {
	if n.parent == nil {
		return n.name
	}
	return join(n.parent.path(), n.name)
}

// scriptPath is path as resolve reads it.
func (n *node) scriptPath() string {
	if n.parent == nil {
		return n.name
	}
	if n.isItem() || strings.Contains(n.name, ".deleted-") {
		return join(n.parent.scriptPath(), "@"+strconv.Itoa(slices.Index(n.parent.ranked(), n)))
	}
	return join(n.parent.scriptPath(), n.name)
}

func join(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

func (n *node) place() folder.Name { return folder.Name{Dir: n.parent.ID, Name: n.name} }

func (n *node) isDir() bool { return n.Kind == folder.Directory }

// isItem reports whether n is directly in _conflicts.
func (n *node) isItem() bool { return n.parent != nil && n.parent.ID == crdt.Conflict }

func (n *node) isNote() bool { return n.isItem() && n.Kind == folder.Symlink && n.Unowned }

func (n *node) inTrash() bool { return n.ReadOnly }

func (n *node) within(dir *node) bool { return n != nil && (n == dir || n.parent.within(dir)) }

// stem is the name that n had before it went to _conflicts.
func (n *node) stem() string { return stem(n.name) }

func stem(name string) string {
	stem, _, _ := strings.Cut(name, ".")
	return stem
}

func (n *node) label() label {
	if n.Kind == folder.Regular {
		return label(n.Content.Size)
	}
	if n.Kind == folder.Symlink && n.Target[0] != '.' {
		number, _ := strconv.Atoi(n.Target) // the simulator wrote it
		return label(number)
	}
	return noContent
}

func (n *node) String() string {
	switch {
	case n == nil:
		return "nothing"
	case n.local:
		shared := *n
		shared.local = false
		return "(" + shared.String() + ")"
	case n.isDir():
		return n.path() + "/"
	case n.Kind == folder.Symlink:
		return n.path() + "->" + n.Target
	}
	return fmt.Sprintf("%s=%d", n.path(), n.label())
}

func (v *view) String() string { return fmt.Sprint(v.all) }

// eachChange visits the names that differ, in directories that both views show.
// It leaves out the names in _conflicts itself.
func eachChange(before, after *view, visit func(name folder.Name, was, is *node)) {
	compare := func(old *node) {
		dir := after.find(old.ID)
		if dir == nil {
			return
		}
		for i := range old.children {
			was := &old.children[i]
			if is := dir.child(was.name); is == nil || is.ID != was.ID || is.label() != was.label() || is.Mode != was.Mode {
				visit(was.place(), was, is)
			}
		}
		for i := range dir.children {
			if is := &dir.children[i]; old.child(is.name) == nil {
				visit(is.place(), nil, is)
			}
		}
	}
	compare(before.root)
	for _, n := range before.all {
		if n.isDir() && n.ID != crdt.Conflict {
			compare(n)
		}
	}
}
