package folder

import "github.com/movefs/movefs/internal/chunk"

// Found is something that a search at and below a path has come upon, there or in the trash.
type Found struct {
	// Branch is the name of the directory directly in the path that it is or was at or
	// below. It is "" for anything else.
	Branch string
	// File is zero for anything but a regular file. A file is found once for each name.
	File           NodeID
	Content        chunk.Ref
	Local, Trashed bool
}
