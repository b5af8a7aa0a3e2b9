package link

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/leakcheck"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }
