package folder

import (
	"cmp"
	"fmt"
	"maps"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/wire"
)

// DeviceID identifies a device by its key.
type DeviceID string

// Fact is a small replicated value. The later one for a key wins.
type Fact struct {
	Key   string
	Value []byte
	Stamp Stamp
}

const (
	maxFactKeyBytes = 255
	maxFactBytes    = 1 << 20

	originPrefix = "origin/" // which device an origin belongs to
	ackPrefix    = "ack/"    // a vector that a device has reached
)

func reservedFact(key string) bool {
	return strings.HasPrefix(key, originPrefix) || strings.HasPrefix(key, ackPrefix)
}

type fact struct {
	header
	name string
	register[string]
}

func (t *fact) key() string { return factTable + t.name }

func (t *fact) exists() bool { return t.isSet() }

func (t *fact) vacant() bool { return !t.isSet() }

func (t *fact) encodeShared() wire.Message {
	return putID(wire.Message(nil).String(1, t.value), 2, t.stamp)
}

func (t *fact) encodeLocal(m wire.Message) wire.Message { return m }

func decodeFact(d *wire.Decoder, data []byte) (r register[string]) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			r.value = string(field.Bytes)
		case 2:
			r.stamp = getStamp(d, field)
		}
	}
	return r
}

// fact loads a fact; it does not exist if it was never set.
func (f *Folder) fact(name string) *fact {
	t, cached := f.cache.facts[name]
	if !cached {
		t = &fact{name: name}
		f.load(t.key(), &t.header, nil, func(d *wire.Decoder, shared []byte) { t.register = decodeFact(d, shared) })
		f.cache.facts[name] = t
	}
	return t
}

func (f *Folder) setFact(name string, value []byte) {
	t := f.fact(name)
	t.register = register[string]{value: string(value), stamp: f.nowAfter(t.stamp).stamp}
	f.touch(t)
}

// SetFact sets a fact on every replica.
func (f *Folder) SetFact(key string, value []byte) error {
	if key == "" || len(key) > maxFactKeyBytes || len(value) > maxFactBytes || reservedFact(key) {
		return fmt.Errorf("%w: fact %q is reserved or too large", ErrInvalid, key)
	}
	return f.change(func() error {
		f.setFact(key, value)
		f.tx.news.Facts = true
		return nil
	})
}

// Facts returns the facts whose keys start with prefix, in order of key.
func (f *Folder) Facts(prefix string) ([]Fact, error) {
	return view(f, func() (facts []Fact, _ error) {
		f.scan(factTable+prefix, "", func(key string, _ []byte) bool {
			t := f.fact(key[len(factTable):])
			facts = append(facts, Fact{Key: t.name, Value: []byte(t.value), Stamp: t.stamp})
			return true
		})
		return facts, nil
	})
}

// author is the device behind an origin.
type author struct {
	device DeviceID
	name   string
}

func originFact(origin crdt.Origin) string {
	return fmt.Sprintf("%s%016x", originPrefix, uint64(origin))
}

func (f *Folder) author(origin crdt.Origin) author {
	if origin == f.config.Origin {
		return author{f.config.Device, f.config.Name}
	}
	if a, cached := f.cache.authors[origin]; cached {
		return a
	}
	a := author{name: "unknown"}
	var d wire.Decoder
	for field := range d.Fields([]byte(f.fact(originFact(origin)).value)) {
		switch field.Tag {
		case 1:
			a.device = DeviceID(field.Bytes)
		case 2:
			a.name = string(field.Bytes[:min(len(field.Bytes), MaxNameBytes)])
		}
	}
	f.cache.authors[origin] = a
	return a
}

// SetNames gives the names by which people know devices. They stand in for the
// name that a device had when it made a change, except in the names in
// _conflicts, which are the same on every device.
func (f *Folder) SetNames(names map[DeviceID]string) { f.names = maps.Clone(names) }

// authorName returns the name of the device that made a change, for people.
func (f *Folder) authorName(change Stamp) string {
	a := f.author(change.Origin)
	return cmp.Or(f.names[a.device], a.name)
}

// introduce tells the other replicas whose origin this is, with its first change.
func (f *Folder) introduce() {
	f.setFact(originFact(f.config.Origin), wire.Message(nil).String(1, string(f.config.Device)).String(2, f.config.Name))
}

// Author returns the name of the device that made a change.
func (f *Folder) Author(change Stamp) (string, error) {
	return view(f, func() (string, error) { return f.authorName(change), nil })
}
