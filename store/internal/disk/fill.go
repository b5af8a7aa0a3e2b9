package disk

import (
	"io"
	"math/rand/v2"
	"os"
)

// fill allocates by writing, with noise so that compression cannot undo it.
func fill(file *os.File, size int64) error {
	_, err := io.CopyN(io.NewOffsetWriter(file, 0), rand.NewChaCha8([32]byte{}), size)
	return err
}
