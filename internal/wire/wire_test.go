package wire_test

import (
	"encoding/hex"
	"errors"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/wire"
)

func TestFieldsComeBackAndZerosAreLeftOut(t *testing.T) {
	m := wire.Message(nil).Uint(1, 300).Int(2, -1).Bool(3, false).String(4, "hi").Bytes(5, nil).Item(6, nil)
	if got := hex.EncodeToString(m); got != "08ac021001220268693200" {
		t.Errorf("encoded as %s", got)
	}
	var d wire.Decoder
	f := slices.Collect(d.Fields(m))
	if d.Err() != nil || len(f) != 4 || f[0].Uint != 300 || f[1].Int() != -1 || string(f[2].Bytes) != "hi" || f[3].Tag != 6 {
		t.Errorf("decoded as %+v, %v", f, d.Err())
	}
}

func TestBrokenMessagesAreErrors(t *testing.T) {
	for _, broken := range []string{"08", "2205ab", "00", "0b", "22ffffffffffffffffff01"} {
		data, _ := hex.DecodeString(broken)
		var d wire.Decoder
		if fields := slices.Collect(d.Fields(data)); len(fields) > 0 || !errors.Is(d.Err(), wire.ErrMalformed) {
			t.Errorf("%s gave %+v, %v", broken, fields, d.Err())
		}
	}
}
