package ignore

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

const byteOrderMark = "\ufeff"

// text is a file of rules as UTF-8, and how it was written.
type text struct {
	body    string
	utf16   byteOrder // nil if the file is bytes, as git reads it
	lineEnd string
}

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

func decode(data []byte) text {
	t := text{body: string(data), utf16: utf16Order(data), lineEnd: "\n"}
	if t.utf16 != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = t.utf16.Uint16(data[2*i:])
		}
		t.body = string(utf16.Decode(units))
		if len(data)%2 != 0 {
			t.body += "\x00" // so that the last line is named as unusable
		}
	}
	switch first, _, found := strings.Cut(t.body, "\n"); {
	case found && strings.HasSuffix(first, "\r"):
		t.lineEnd = "\r\n"
	case !found && strings.Contains(first, "\r"):
		t.lineEnd = "\r"
	}
	return t
}

// utf16Order recognises UTF-16 by its mark, or else by the zero bytes that ASCII has
// in it. Text in any other encoding has none.
func utf16Order(data []byte) byteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	}
	var little, big, plain int
	for i := 0; i+1 < len(data); i += 2 {
		switch low, high := data[i], data[i+1]; {
		case low != 0 && high == 0:
			little++
		case low == 0 && high != 0:
			big++
		case low == '\n' || high == '\n':
			plain++
		}
	}
	switch {
	case max(little, big) <= 2*plain: // a stray zero among ordinary lines
		return nil
	case little >= big:
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// lines returns the lines without their ends, or the marks that joining files leaves.
func (t text) lines() []string {
	end := t.lineEnd[len(t.lineEnd)-1:]
	lines := strings.Split(strings.TrimSuffix(t.body, end), end)
	for i, line := range lines {
		lines[i] = strings.TrimPrefix(strings.TrimSuffix(line, "\r"), byteOrderMark)
	}
	return lines
}

// addition returns the bytes that put some lines at the end of the file.
func (t text) addition(lines []string) []byte {
	added := strings.Join(lines, t.lineEnd) + t.lineEnd
	if body := strings.TrimPrefix(t.body, byteOrderMark); body != "" && !strings.HasSuffix(body, t.lineEnd[len(t.lineEnd)-1:]) {
		added = t.lineEnd + added
	}
	if t.utf16 == nil {
		return []byte(added)
	}
	var data []byte
	for _, unit := range utf16.Encode([]rune(added)) {
		data = t.utf16.AppendUint16(data, unit)
	}
	return data
}
