package control

// Locality says whether a path stays on this device, and why.
type Locality struct {
	Exists, IsDir bool
	// Local says what the thing at the path is, or else what a new one would be.
	Local bool
	// Ruled says whether a new thing at the path would be local.
	Ruled bool
	// Linked is set if the name is local, but a hard link to a shared file.
	Linked bool
	Cause  Cause
	// Subject is the path that the cause is about: the one asked for, a directory
	// above it, or its database.
	Subject string
	// With ByRule, the rule is at Line of the file at the path Source.
	Source string
	Line   int
	Rule   string
}

// Cause is what decides whether a new thing at some path is local.
type Cause string

// The causes.
const (
	ByDefault   Cause = "none" // nothing matches, so it is shared
	ByRule      Cause = "rule"
	ByDirectory Cause = "directory" // all in a local directory is local
	ByTrashCan  Cause = "trash_can"
	BySQLite    Cause = "sqlite"
)
