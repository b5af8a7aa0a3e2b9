package statedir

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
)

const checksumField = ",\n  \"checksum\": "

// marshalChecked encodes an object as JSON whose last field is the checksum of
// the text before it.
func marshalChecked[T any](object T) ([]byte, error) {
	text, err := json.MarshalIndent(object, "", "  ")
	return appendChecksum(bytes.TrimSuffix(text, []byte("\n}"))), err
}

func appendChecksum(fields []byte) []byte {
	return fmt.Appendf(bytes.Clone(fields), "%s\"%08x\"\n}\n", checksumField, crc32.ChecksumIEEE(fields))
}

// checksumOf reports whether text has a checksum, and whether that matches.
func checksumOf(text []byte) (present, matches bool) {
	at := bytes.LastIndex(text, []byte(checksumField))
	return at >= 0, at >= 0 && bytes.Equal(text, appendChecksum(text[:at]))
}
