package folder

import "github.com/movefs/movefs/internal/wire"

// past is a version that was replaced. It never changes.
type past struct {
	header
	file    NodeID
	version version
	known   bool
}

func pastKey(file NodeID, version Stamp) string { return idKey(pastTable, file) + idString(version) }

func (p *past) key() string { return pastKey(p.file, p.version.stamp) }

func (p *past) exists() bool { return p.known }

func (p *past) vacant() bool { return !p.known }

func (p *past) encodeShared() wire.Message { return p.version.encode(nil) }

func (p *past) encodeLocal(m wire.Message) wire.Message { return m }

// past loads a past; it does not exist if it is unknown here.
func (f *Folder) past(file NodeID, stamp Stamp) *past {
	key := pastKey(file, stamp)
	p, cached := f.cache.pasts[key]
	if !cached {
		p = &past{file: file, version: version{stamp: stamp}}
		f.load(key, &p.header, nil, func(d *wire.Decoder, shared []byte) {
			p.version, p.known = decodeVersion(d, shared), true
		})
		f.cache.pasts[key] = p
	}
	return p
}

// addPast puts v in the history of file, unless it is there.
func (f *Folder) addPast(file NodeID, v version, complete bool) *past {
	p := f.past(file, v.stamp)
	if !p.known {
		v.unlinked, v.drops = false, 0
		p.version, p.known = v, true
		f.setDue(p, f.dueNow())
		if !complete {
			f.want(wantKey(wantedLater, file, v.stamp), v.content)
		}
	}
	return p
}

// pastStamps lists the history of file, oldest first.
func (f *Folder) pastStamps(file NodeID) []Stamp {
	var stamps []Stamp
	prefix := idKey(pastTable, file)
	f.scan(prefix, "", func(key string, _ []byte) bool {
		stamps = append(stamps, Stamp(idAt(key[len(prefix):])))
		return true
	})
	return stamps
}
