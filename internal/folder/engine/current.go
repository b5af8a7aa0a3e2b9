package engine

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// CurrentVersions is Versions without the history: those that nothing has replaced.
func CurrentVersions(state folder.Reader, visit VersionVisitor) error {
	return scan(state, record.FileTable, "", visit.records(state))
}
