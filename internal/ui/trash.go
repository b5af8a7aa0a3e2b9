package ui

import (
	"context"
	"iter"
	"net/url"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

const trashPageItems = 1000

// trashItem is a deleted file, or a directory with all that was deleted in it.
type trashItem struct {
	Path  humantext.Path `json:"path"`
	Entry humantext.Path `json:"entry"`
	IsDir bool           `json:"is_dir"`
	// Deleted is false for a directory that only holds deleted things.
	Deleted bool `json:"deleted"`
	// Inside counts the deleted things below a directory, and Size includes them.
	Inside int   `json:"inside"`
	Size   int64 `json:"size"`
	// Device and Time are those of the latest delete.
	Device string    `json:"device"`
	Time   time.Time `json:"time"`
}

func (item *trashItem) add(t control.Trashed) {
	if t.Path == string(item.Path) {
		item.Deleted = true
	} else {
		item.Inside++
	}
	item.Size += t.Size
	if item.Device == "" || t.Time.After(item.Time) {
		item.Device, item.Time = t.Device, t.Time
	}
}

// trash lists one directory of the trash, so that one rm -r is one row.
func (a api) trash(ctx context.Context, form url.Values) (listing[*trashItem], error) {
	limit, err := limitOf(form)
	if err != nil {
		return listing[*trashItem]{}, err
	}
	prefix := strings.TrimPrefix(strings.Trim(form.Get("path"), "/")+"/", "/")
	result, dirs := listing[*trashItem]{Items: []*trashItem{}}, map[string]*trashItem{}
	for t, err := range a.trashedBelow(ctx, prefix) {
		if err != nil {
			return result, err
		}
		name, _, deeper := strings.Cut(t.Path[len(prefix):], "/")
		isDir := deeper || t.IsDir
		item := dirs[name]
		if item == nil || !isDir {
			if result.More = len(result.Items) == limit; result.More {
				break
			}
			item = &trashItem{Path: humantext.Path(prefix + name), Entry: humantext.Path(t.Entry), IsDir: isDir}
			if result.Items = append(result.Items, item); isDir {
				item.Entry, dirs[name] = ".trash/"+item.Path, item
			}
		}
		item.add(t)
	}
	return result, nil
}

// trashedBelow yields the deleted things whose paths start with prefix. The
// trash is in order of path, so they are one run of it.
func (a api) trashedBelow(ctx context.Context, prefix string) iter.Seq2[control.Trashed, error] {
	return func(yield func(control.Trashed, error) bool) {
		for after, begun := "", false; ; {
			page, err := a.service.Trash(ctx, after, trashPageItems)
			if err == nil {
				err = ctx.Err()
			}
			if err != nil {
				yield(control.Trashed{}, err)
				return
			}
			for _, t := range page.Items {
				below := strings.HasPrefix(t.Path, prefix)
				if begun && !below || below && !yield(t, nil) {
					return
				}
				begun = below
			}
			if after = page.Next; after == "" {
				return
			}
		}
	}
}
