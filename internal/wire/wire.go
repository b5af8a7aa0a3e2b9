// Package wire writes and reads the tagged fields that every stored record and
// network message is made of. The encoding is that of Protocol Buffers, so a
// reader skips fields it does not know and a format can gain optional ones.
package wire

import (
	"errors"
	"fmt"
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
)

// ErrMalformed is wrapped by every decoding error.
var ErrMalformed = errors.New("malformed record")

// Tag numbers a field within its message. A released tag is never reused.
type Tag = protowire.Number

// Message is an encoded message. Its methods append a field, and leave out
// zero values, as append does: use the result.
type Message []byte

// Uint appends a varint.
func (m Message) Uint(tag Tag, v uint64) Message {
	if v == 0 {
		return m
	}
	return protowire.AppendVarint(protowire.AppendTag(m, tag, protowire.VarintType), v)
}

// Int appends a signed (zigzag) varint.
func (m Message) Int(tag Tag, v int64) Message {
	return m.Uint(tag, protowire.EncodeZigZag(v))
}

// Bool appends a flag.
func (m Message) Bool(tag Tag, v bool) Message {
	return m.Uint(tag, protowire.EncodeBool(v))
}

// Bytes appends a byte string.
func (m Message) Bytes(tag Tag, v []byte) Message {
	if len(v) == 0 {
		return m
	}
	return m.Item(tag, v)
}

// String appends a byte string.
func (m Message) String(tag Tag, v string) Message {
	if v == "" {
		return m
	}
	return protowire.AppendString(protowire.AppendTag(m, tag, protowire.BytesType), v)
}

// Item appends a byte string even if it is empty, as a list's element needs.
func (m Message) Item(tag Tag, v []byte) Message {
	return protowire.AppendBytes(protowire.AppendTag(m, tag, protowire.BytesType), v)
}

// Field is one decoded field. A number's Bytes and a byte string's Uint are zero.
type Field struct {
	Tag   Tag
	Uint  uint64
	Bytes []byte // points into the decoded message
}

// Int returns the value that Message.Int wrote.
func (f Field) Int() int64 { return protowire.DecodeZigZag(f.Uint) }

// Bool returns the value that Message.Bool wrote.
func (f Field) Bool() bool { return f.Uint != 0 }

// Decoder reads a message and those nested in it, and keeps the first error.
type Decoder struct {
	err  error
	last []byte // the whole encoding of the field yielded last
}

// Err returns the first error met.
func (d *Decoder) Err() error { return d.err }

// Failf records that a field holds a value it must not.
func (d *Decoder) Failf(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
	}
}

// Fields yields the fields of message in order, and stops at an error.
func (d *Decoder) Fields(message []byte) iter.Seq[Field] {
	return func(yield func(Field) bool) {
		for len(message) > 0 && d.err == nil {
			var field Field
			if field, message = d.next(message); d.err != nil || !yield(field) {
				return
			}
		}
	}
}

func (d *Decoder) next(message []byte) (field Field, rest []byte) {
	whole := message
	tag, kind, n := protowire.ConsumeTag(message)
	if n >= 0 {
		field.Tag, message = tag, message[n:]
		switch kind {
		case protowire.VarintType:
			field.Uint, n = protowire.ConsumeVarint(message)
		case protowire.BytesType:
			field.Bytes, n = protowire.ConsumeBytes(message)
		case protowire.Fixed32Type, protowire.Fixed64Type:
			n = protowire.ConsumeFieldValue(tag, kind, message)
		default:
			n = -1
		}
	}
	if n < 0 {
		d.Failf("%v", protowire.ParseError(n))
		return Field{}, nil
	}
	d.last = whole[:len(whole)-len(message)+n]
	return field, message[n:]
}
