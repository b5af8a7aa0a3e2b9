package launch

import (
	"os"
	"strings"
	"unsafe"
)

// HideArgument overwrites the values of a flag in the arguments that ps shows,
// which are the very bytes of os.Args. Copies of those strings change too, so
// the caller first takes a strings.Clone of what it needs.
func HideArgument(flag string) {
	for i := 1; i < len(os.Args); i++ {
		if value, ok := strings.CutPrefix(os.Args[i], flag+"="); ok {
			overwrite(value)
		} else if os.Args[i-1] == flag {
			overwrite(os.Args[i])
		}
	}
}

func overwrite(argument string) {
	if argument == "-" {
		return
	}
	bytes := unsafe.Slice(unsafe.StringData(argument), len(argument))
	for i := range bytes {
		bytes[i] = 'x'
	}
}
