package record

import (
	"time"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Past is a version that was replaced. It never changes.
type Past struct {
	Header
	File    folder.NodeID
	Version Version
	Known   bool
	// Lasted, unless zero, is its Lifespan, noted when the next version went early. It stays on this device.
	Lasted time.Duration
}

// PastKey returns the key of a replaced version of a file.
func PastKey(file folder.NodeID, version folder.Stamp) string {
	return IDKey(PastTable, file) + IDString(version)
}

// Key implements Record.
func (p *Past) Key() string { return PastKey(p.File, p.Version.Stamp) }

// Exists implements Record.
func (p *Past) Exists() bool { return p.Known }

// Vacant implements Record.
func (p *Past) Vacant() bool { return !p.Known }

// Committed implements Record.
func (p *Past) Committed() {}

// EncodeShared implements Record.
func (p *Past) EncodeShared() wire.Message { return p.Version.encode(nil) }

func (p *Past) encodeLocal(m wire.Message) wire.Message { return m.Int(10, int64(p.Lasted)) }

func (p *Past) decodeLocal(_ *wire.Decoder, field wire.Field) {
	if field.Tag == 10 {
		p.Lasted = time.Duration(field.Int())
	}
}

// Load reads a stored past into p, which is new.
func (p *Past) Load(data []byte) error {
	var d wire.Decoder
	if shared := p.decode(&d, data, p.decodeLocal); len(shared) > 0 {
		p.Version, p.Known = DecodeVersion(&d, shared), true
	}
	return d.Err()
}

// Join merges a copy of the version. Whether a delete had seen it no longer matters.
func (p *Past) Join(v Version) {
	v.Unlinked, v.Drops = false, 0
	if !p.Known {
		p.Version, p.Known = v, true
	}
	p.Version.join(&v)
}
