package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
)

func (s *service) DiskUse(ctx context.Context, path string) (control.DiskUse, error) {
	path = folder.CleanPath(path)
	if former, trashed := folder.CutDir(path, folder.TrashName); trashed {
		return control.DiskUse{}, fmt.Errorf("deleted files count as trash at the paths that they had\nRun movefs du on %s", quotePath(former))
	}
	branches, err := s.syncer.Use(ctx, path)
	if errors.Is(err, folder.ErrNotFound) {
		return control.DiskUse{}, fmt.Errorf("%s is neither in the folder nor in its trash", quotePath(path))
	}
	result := control.DiskUse{OnDemand: s.settings.OnDemand, Total: control.Use{Path: path}}
	for _, name := range slices.Sorted(maps.Keys(branches)) {
		u, total := branches[name], &result.Total
		total.Current, total.Local, total.Here = total.Current+u.Current, total.Local+u.Local, total.Here+u.Here
		total.History, total.Trash = total.History+u.History, total.Trash+u.Trash
		if name != "" {
			result.Directories = append(result.Directories, control.Use{
				Path: folder.JoinPath(path, name), Current: u.Current, Local: u.Local, Here: u.Here, History: u.History, Trash: u.Trash,
			})
		}
	}
	return result, about(path, err)
}
