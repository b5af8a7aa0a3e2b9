package view

import "github.com/movefs/movefs/internal/folder"

// A file that is open for writing stays at its version, whatever arrives. Calls
// that may delete it say so, and then spare the later versions that nobody here
// has seen.

// held is the folder.Held for a call that is made under View.mu.
func (v *View) held(id folder.NodeID) folder.Stamp {
	if n := v.current[id]; n != nil && n.open.writing() {
		return n.shown.stamp
	}
	return folder.Stamp{}
}

// Held returns the versions that are held now, for a change that does not come
// through the mount.
func (v *View) Held() folder.Held {
	v.mu.Lock()
	defer v.mu.Unlock()
	versions := map[folder.NodeID]folder.Stamp{}
	for n := range v.opened {
		versions[n.id] = v.held(n.id)
	}
	return func(id folder.NodeID) folder.Stamp { return versions[id] }
}

// prepareWrite is called before n gets a writer. Only a version in _conflicts has
// its own stamp as its ID, and only such a file has anything to prepare.
func (v *View) prepareWrite(n *inode) error {
	if n.standing != live || n.id != folder.NodeID(n.shown.stamp) {
		return nil
	}
	return v.replica.PrepareWrite(n.id)
}
