package engine_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/wire"
)

// nested gives, for each message of records.proto, the messages in its fields.
var nested = map[string]map[wire.Tag]string{
	"e":       {3: "move"},
	"f":       {6: "version", 9: "xattr", 10: "number"},
	"p":       {2: "content"},
	"version": {2: "content"},
}

// extend adds a field from a later release to a message and to all those in it,
// and returns the value of each.
func extend(message []byte, kind, value string) (extended wire.Message, values []string) {
	var d wire.Decoder
	for field := range d.Fields(message) {
		if inner, ok := nested[kind][field.Tag]; ok {
			body, more := extend(field.Bytes, inner, fmt.Sprintf("%s.%d", value, len(values)))
			extended, values = extended.Item(field.Tag, body), append(values, more...)
		} else {
			extended = extended.Uint(field.Tag, field.Uint).Bytes(field.Tag, field.Bytes)
		}
	}
	value = "<" + value + " " + kind + ">"
	return extended.String(1000, value), append(values, value)
}

// fromALaterRelease returns d's whole state with unknown fields everywhere.
func fromALaterRelease(d *device) (part wire.Message, values []string) {
	var decoder wire.Decoder
	for field := range decoder.Fields(d.wholeState()) {
		if field.Tag != 6 {
			part = part.Uint(field.Tag, field.Uint).Bytes(field.Tag, field.Bytes)
			continue
		}
		fields := map[wire.Tag][]byte{}
		for f := range decoder.Fields(field.Bytes) {
			fields[f.Tag] = f.Bytes
		}
		shared, more := extend(fields[1], string(fields[4][:1]), fmt.Sprint(len(values)))
		part, values = part.Item(6, wire.Message(nil).Bytes(1, shared).Bytes(2, fields[2]).Bytes(4, fields[4])), append(values, more...)
	}
	return part, values
}

func (d *device) wholeState() (whole []byte) {
	must(d.w.t, batch.SendChanges(d.storage, nil, 1<<20, func(part []byte) error {
		whole = part
		return nil
	}))
	return whole
}

func TestUnknownFieldsAreKeptAndPassedOn(t *testing.T) {
	w := newWorld(t)
	w.run("new: mkdir d; write d/f 1; write d/f 2; xattr user.a=b d/f; write g 3")
	data, values := fromALaterRelease(w.device("new"))
	part, err := batch.Decode(data, w.now)
	must(t, err)
	must(t, w.device("a").Merge(part))

	// Here "new" stands for a released build, whose copies have lost the fields.
	w.run("new: mv g h; xattr user.c=d d/f")
	w.run("a: mv d e; xattr user.e=f e/f; ln e/f link")
	w.devices["a"] = w.open("a", w.device("a").storage, nil)
	w.device("a").pull(w.device("new"))
	w.device("b").pull(w.device("a"))

	passedOn := w.device("b").wholeState()
	for _, value := range values {
		if !bytes.Contains(passedOn, []byte(value)) {
			t.Errorf("the field %s was dropped", value)
		}
	}
	for _, kind := range []string{"e", "f", "p", "g", "move", "version", "content", "xattr", "number"} {
		if !bytes.Contains(passedOn, []byte(" "+kind+">")) {
			t.Errorf("no field was tried in %s", kind)
		}
	}
	w.run("show a b")
}
