package control

// DiskUse is the space of what is or was at or below a path.
type DiskUse struct {
	OnDemand bool
	Total    Use
	// Directories are those directly in the path, or deleted there, by name.
	Directories []Use
}

// Use is the space of the files at or below one path, in bytes.
type Use struct {
	Path string
	// Current and Local are the sizes of the shared and the local files.
	Current, Local int64
	// Here is how much of Current an on-demand device has fetched.
	Here int64
	// History and Trash are the room that old versions and deleted files take on this
	// device, as stored, beyond what they share with the files of the folder.
	History, Trash int64
}
