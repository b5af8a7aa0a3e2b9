package replica

import (
	"bytes"

	"github.com/movefs/movefs/internal/folder"
)

// The replica's own keys start with a capital, which the folder's never do.
const (
	settingTable   = "S" // name
	stagedTable    = "Q" // catch-up, index: part
	stagedKey      = "R" // the catch-up that is being merged
	stagedMendsKey = "T" // the same, if it is to be joined whatever the vectors say
	reindexKey     = "I" // set while the index is rebuilt
	unmendedKey    = "U" // set from a salvage until the records are mended
	fetchModeKey   = "M" // the mode that the wants were listed for
	rulesListedKey = "K" // set once the index lists the files of ignore rules
	fetchAll       = "full"
	fetchOnDemand  = "on-demand"
)

// put commits one key; an empty value deletes it. The caller holds the lock.
func (r *Replica) put(key string, value []byte) error {
	if len(value) == 0 {
		r.records.Delete(key)
	} else {
		r.records.Set(key, bytes.Clone(value))
	}
	return r.records.Commit()
}

// dropKeys deletes the keys that have the prefix. The caller holds the lock.
func (r *Replica) dropKeys(prefix string) error {
	var stale []string
	err := r.records.Scan(prefix, prefix, func(key string, _ []byte) bool {
		stale = append(stale, key)
		return true
	})
	if err != nil || len(stale) == 0 {
		return err
	}
	for _, key := range stale {
		r.records.Delete(key)
	}
	return r.records.Commit()
}

// Setting returns a value that stays on this device, or nil.
func (r *Replica) Setting(key string) ([]byte, error) {
	return get(r, func() ([]byte, error) {
		value, err := r.records.Get(settingTable + key)
		return bytes.Clone(value), err
	})
}

// SetSetting sets a value that stays on this device; an empty one deletes it.
func (r *Replica) SetSetting(key string, value []byte) error {
	return r.do(func() error { return r.put(settingTable+key, value) })
}

// Settings returns the settings whose keys start with prefix.
func (r *Replica) Settings(prefix string) (map[string][]byte, error) {
	return get(r, func() (map[string][]byte, error) {
		found := map[string][]byte{}
		return found, r.records.Scan(settingTable+prefix, settingTable+prefix, func(key string, value []byte) bool {
			found[key[len(settingTable):]] = bytes.Clone(value)
			return true
		})
	})
}

// Facts returns the replicated values whose keys start with prefix.
func (r *Replica) Facts(prefix string) ([]folder.Fact, error) {
	return get(r, func() ([]folder.Fact, error) { return r.folder.Facts(prefix) })
}

// SetFact sets a replicated value.
func (r *Replica) SetFact(key string, value []byte) error {
	return r.do(func() error { return r.folder.SetFact(key, value) })
}

// FactsChanged returns a channel that the next change of a fact closes.
func (r *Replica) FactsChanged() <-chan struct{} { return locked(r, r.factsChanged.next) }

// Now returns a stamp above all that this replica has seen.
func (r *Replica) Now() folder.Stamp { return locked(r, r.folder.Now) }

// Cloned reports whether another daemon is making changes with this device's key.
func (r *Replica) Cloned() bool { return locked(r, r.folder.Cloned) }

// SetNames gives the names by which people know the devices, which tell apart
// two that were given the same one.
func (r *Replica) SetNames(names map[folder.DeviceID]string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.folder.SetNames(names)
}
