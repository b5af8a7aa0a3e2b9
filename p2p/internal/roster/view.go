package roster

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/proto"
)

// How many of an ID's last letters tell two devices with one name apart.
const suffixLetters = 6

// View is the membership at one moment. It never changes.
type View struct {
	Folder   Folder
	verdict  verdict
	profiles map[peer.ID]Profile
	level    proto.Level
}

// Exists reports whether this device has founded or joined a folder.
func (v *View) Exists() bool { return v.Folder.Founder != "" }

// IsMember reports whether a device is admitted and not removed.
func (v *View) IsMember(id peer.ID) bool { return v.verdict.isMember(id) }

// Removal returns the removal that put a device out, or nil. It is that of an
// inviter, if the remover had not heard of the device.
func (v *View) Removal(id peer.ID) *Record { return v.verdict.out[id] }

// Devices returns the present and former members, in order of ID.
func (v *View) Devices() []peer.ID { return slices.Sorted(maps.Keys(v.verdict.admitted)) }

// Members returns the present members, in order of ID.
func (v *View) Members() []peer.ID {
	return slices.DeleteFunc(v.Devices(), func(id peer.ID) bool { return !v.IsMember(id) })
}

// Profile returns what a device last said of itself, if that has arrived.
func (v *View) Profile(id peer.ID) Profile { return v.profiles[id] }

// FolderLevel returns the level that every member must speak.
func (v *View) FolderLevel() proto.Level { return max(v.level, proto.FirstLevel) }

// Level returns the highest level that a device is known to speak.
func (v *View) Level(id peer.ID) proto.Level { return max(v.profiles[id].Level, proto.FirstLevel) }

// Name returns a device's name, made different from every other's.
func (v *View) Name(id peer.ID) string {
	name := v.profiles[id].Name
	if name == "" {
		return "device-" + suffix(id)
	}
	for other, p := range v.profiles {
		// A member keeps its plain name if only removed devices share it.
		if other != id && p.Name == name && (v.IsMember(other) || !v.IsMember(id)) {
			return name + "-" + suffix(id)
		}
	}
	return name
}

func suffix(id peer.ID) string {
	text := id.String()
	return text[max(0, len(text)-suffixLetters):]
}

// Find returns the device that a person means by a name or an ID.
func (v *View) Find(nameOrID string) (peer.ID, error) {
	var members, removed []peer.ID
	for _, id := range v.Devices() {
		switch {
		case id.String() == nameOrID:
			return id, nil
		case v.Name(id) != nameOrID && v.profiles[id].Name != nameOrID:
		case v.IsMember(id):
			members = append(members, id)
		default:
			removed = append(removed, id)
		}
	}
	switch {
	case len(members) == 1:
		return members[0], nil
	case len(members) > 1:
		return "", fmt.Errorf("%d devices are named %q: give one of %s, or an ID from `movefs devices`",
			len(members), nameOrID, v.Names(members))
	case len(removed) > 0:
		return removed[0], nil
	}
	return "", fmt.Errorf("no device is named %q: the members are %s", nameOrID, v.Names(v.Members()))
}

// Names lists devices for a sentence.
func (v *View) Names(ids []peer.ID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = v.Name(id)
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}

// Credentials returns the signed records that self shows to another device
// which knows the folder's secret. A removed device gets only the proof of its
// removal; a member also gets every removal, before any file moves.
func (v *View) Credentials(self, other peer.ID) [][]byte {
	var shown []*Record
	if removal := v.Removal(other); removal != nil {
		return signedForms(append(v.verdict.lineage(removal.By), removal))
	}
	if v.IsMember(other) {
		for _, removal := range v.verdict.standing {
			shown = append(append(shown, removal), v.verdict.lineage(removal.By)...)
		}
	}
	return signedForms(append(shown, v.verdict.lineage(self)...))
}

func signedForms(records []*Record) (signed [][]byte) {
	slices.SortFunc(records, compareRecords)
	for _, r := range slices.Compact(records) {
		signed = append(signed, r.signed)
	}
	return signed
}
