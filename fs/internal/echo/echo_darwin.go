package echo

import (
	"context"
	"errors"

	"github.com/movefs/movefs/fs/internal/kernel"
)

// actor does nothing, as requests on macOS do not name their thread.
type actor struct{}

func startActor(*kernel.Stage) actor { return actor{} }

func (actor) stop() {}

func (*Echo) perform(context.Context, actor) error { return errors.ErrUnsupported }
