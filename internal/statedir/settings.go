package statedir

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/movefs/movefs/internal/humantext"
)

// settingsFormat changes only when an older movefs must not read the file.
const settingsFormat = 1

// The settings of a device that chose none.
const (
	DefaultKeep       = 30 * humantext.Day
	DefaultCacheBytes = 10 << 30
)

// Settings are the choices that a device keeps from one start to the next.
type Settings struct {
	Format      int           `json:"format"`
	Name        string        `json:"name"`
	OnDemand    bool          `json:"on_demand"`
	CacheBytes  int64         `json:"cache_bytes"`
	Keep        time.Duration `json:"keep_nanoseconds"`
	Listen      []string      `json:"listen,omitempty"`
	Peers       []string      `json:"peers,omitempty"`
	NoDiscovery bool          `json:"no_discovery"`
	Relay       bool          `json:"relay"`
	// Invited is set if the state began with an invite. Should the join have
	// been cut short, the next start must not make a new folder in its place.
	Invited bool `json:"invited"`
}

// Settings returns the remembered settings, or the defaults.
func (d Dir) Settings() (Settings, error) {
	s := Settings{Format: settingsFormat, Keep: DefaultKeep, CacheBytes: DefaultCacheBytes}
	path := d.join(settingsName)
	text, err := settingsFile.read(d)
	if errors.Is(err, os.ErrNotExist) {
		return s, nil
	}
	if err != nil {
		return s, err
	}
	err = json.Unmarshal(text, &s)
	if s.Format > settingsFormat {
		return s, fmt.Errorf("%s has format %d, and this movefs reads up to %d\nUpgrade movefs", humantext.Quote(path), s.Format, settingsFormat)
	}
	if err == nil && soundSettings(text) == nil {
		err = errors.New("it fails its checksum")
	}
	if err != nil {
		return s, fmt.Errorf("%s is damaged: %w\nDelete that file and give your settings again as flags; the folder is not affected", humantext.Quote(path), err)
	}
	return s, nil
}

// soundSettings accepts a file without a checksum, as earlier releases write it.
func soundSettings(text []byte) []byte {
	if present, matches := checksumOf(text); present && !matches || json.Unmarshal(text, new(Settings)) != nil {
		return nil
	}
	return text
}

// SetSettings remembers s.
func (d Dir) SetSettings(s Settings) error {
	text, err := marshalChecked(s)
	if err != nil {
		return err
	}
	return settingsFile.write(d, text)
}
