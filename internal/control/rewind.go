package control

import (
	"context"
	"fmt"
	"time"
)

// Rewinder is the calls about the folder as this device showed it at an earlier moment.
type Rewinder interface {
	// Reach returns the moments that the others take.
	Reach(ctx context.Context) (Reach, error)
	// Diff lists what has changed at and below a path since a moment, by path.
	Diff(ctx context.Context, s Selection) (Diff, error)
	// PreviewRewind lists the changes that Rewind would take back, by path.
	PreviewRewind(ctx context.Context, s Selection) (List[Change], error)
	// Rewind makes a path what it was at a moment.
	Rewind(ctx context.Context, s Selection, progress func(Progress)) (Rewound, error)
}

// Selection is a part of the folder at a moment. The zero Selection is all of it, now.
type Selection struct {
	Path string
	At   time.Time
}

// Reach is the moments that a device can go back to.
type Reach struct {
	From, To time.Time
	// Expires is set if From is as long ago as the device keeps history.
	Expires bool
}

// String returns a sentence with times that can be typed.
func (r Reach) String() string {
	why := "when it began to keep track"
	if r.Expires {
		why = "which is as long as its --keep"
	}
	return fmt.Sprintf("This device can go back to any time between now (%s) and %s, %s",
		r.To.Local().Format(time.RFC3339), r.From.Local().Format(time.RFC3339Nano), why)
}

// Change is how one thing differs from what it was.
type Change struct {
	// Was is its path then, or "" if it has been added since. Is is its path now, or ""
	// if it has been deleted. Both are "." for the top of the folder.
	Was, Is string
	IsDir   bool
	// Moved is set if it has another name or directory. Its path changes with theirs too.
	Moved bool
	// Rewritten is about its content, and Altered about its attributes.
	Rewritten, Altered bool
}

// Diff is what has changed since a moment.
type Diff struct {
	Changes List[Change]
	// Then and Now are set if the path names something other than a directory.
	Then, Now *Side
}

// Rewound is the result of a rewind.
type Rewound struct {
	// Changes counts those that were taken back.
	Changes int
	// Before is the moment just before it began.
	Before time.Time
	// Skipped names what was left as it is, and why.
	Skipped []string
}

// Reach implements Rewinder.
func (c *Client) Reach(ctx context.Context) (Reach, error) {
	return ask[Reach](ctx, c, "Reach", request{})
}

// Diff implements Rewinder.
func (c *Client) Diff(ctx context.Context, s Selection) (Diff, error) {
	return ask[Diff](ctx, c, "Diff", request{Selection: s})
}

// PreviewRewind implements Rewinder.
func (c *Client) PreviewRewind(ctx context.Context, s Selection) (List[Change], error) {
	return ask[List[Change]](ctx, c, "PreviewRewind", request{Selection: s})
}

// Rewind implements Rewinder.
func (c *Client) Rewind(ctx context.Context, s Selection, progress func(Progress)) (Rewound, error) {
	return watch[Rewound](ctx, c, "Rewind", request{Selection: s}, func(p Progress) error { progress(p); return nil })
}
