package statedir

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
)

const membershipName = "membership.copy"

// membership is the file's layout. Keys are bytes, as they need not be text.
type membership struct {
	Keys   [][]byte `json:"keys"`
	Values [][]byte `json:"values"`
}

// Membership returns the second copy of the settings that make this device a
// member, the folder's secret among them. It is empty if the copy is absent or
// damaged.
func (d Dir) Membership() map[string][]byte {
	settings := map[string][]byte{}
	text, _ := os.ReadFile(d.join(membershipName))
	var m membership
	if _, sound := checksumOf(text); sound && json.Unmarshal(text, &m) == nil && len(m.Keys) == len(m.Values) {
		for i, key := range m.Keys {
			settings[string(key)] = m.Values[i]
		}
	}
	return settings
}

// SetMembership replaces what Membership returns.
func (d Dir) SetMembership(settings map[string][]byte) error {
	var m membership
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		m.Keys, m.Values = append(m.Keys, []byte(key)), append(m.Values, settings[key])
	}
	text, err := marshalChecked(m)
	if err != nil {
		return err
	}
	return WriteFile(d.join(membershipName), text)
}
