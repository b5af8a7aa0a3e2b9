package dbfile

import (
	"bytes"
	"errors"
	"hash/crc32"
	"log/slog"
	"os"
	"sync"

	"github.com/movefs/movefs/store/internal/disk"
)

// seal is two independent checksums of bytes that were found sound. The CRC-32C
// in its low half notices a change and locates a single flipped bit. The other
// half confirms that flipping it back gives the same bytes.
type seal uint64

func sealOf(data []byte) seal { return seal(crc32.ChecksumIEEE(data))<<32 | seal(disk.Checksum(data)) }

func (s seal) holds(data []byte) bool { return s != 0 && uint32(s) == disk.Checksum(data) }

// flippedBit returns the one bit in which data differs from what was sealed.
func (s seal) flippedBit(data []byte) (bit int, found bool) {
	// A CRC is linear: each bit changes it by a pattern that depends only on the
	// bit's distance from the end.
	difference, pattern := uint32(s)^disk.Checksum(data), uint32(1)
	for bit = 8*len(data) - 1; bit >= 0; bit-- {
		if pattern = pattern>>1 ^ crc32.Castagnoli*(pattern&1); pattern == difference {
			guess := bytes.Clone(data)
			guess[bit/8] ^= 1 << (bit % 8)
			return bit, sealOf(guess) == s
		}
	}
	return 0, false
}

// Mender writes back single bits that have flipped in tables while they were open.
type Mender struct {
	Logger *slog.Logger

	mu    sync.Mutex
	count int
}

// Count returns how many bits were mended. A read during which it rises may have
// seen one of them wrong.
func (m *Mender) Count() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.count
}

// mend reports whether data, which is mapped from path at offset, has its seal again.
func (m *Mender) mend(path string, offset int, data []byte, s seal) bool {
	if m == nil || s == 0 {
		return false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	bit, found := s.flippedBit(data)
	if !found {
		return s.holds(data) // another reader may have come first
	}
	at := int64(offset + bit/8)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		_, err = file.WriteAt([]byte{data[bit/8] ^ 1<<(bit%8)}, at)
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if m.count++; err != nil || !s.holds(data) {
		return false
	}
	m.Logger.Warn("mended a flipped bit; check the disk and the memory", "file", path, "byte", at)
	return true
}
