package folder

import (
	"slices"
	"strings"
)

// CheckName refuses what cannot be the name of a file.
func CheckName(name string) error {
	switch {
	case len(name) > MaxNameBytes:
		return ErrNameTooLong
	case name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\x00"):
		return ErrInvalid
	}
	return nil
}

// ReservedName reports whether no entry at the root may have the name.
func ReservedName(name string) bool { return name == ConflictsName || name == TrashName }

// ValidXattrName reports whether an extended attribute may have the name.
func ValidXattrName(name string) bool {
	return name != "" && len(name) <= MaxXattrNameBytes && !strings.Contains(name, "\x00")
}

// A path is counted from the root of the folder, has no slash at either end, and
// is "" for the root itself.

// SplitPath returns the names in a path that a person typed.
func SplitPath(path string) []string {
	return slices.DeleteFunc(strings.Split(path, "/"), func(name string) bool { return name == "" || name == "." })
}

// CleanPath turns what a person typed into a path.
func CleanPath(path string) string { return JoinPath(SplitPath(path)...) }

// JoinPath joins the parts that are not empty.
func JoinPath(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "/")
}

// BaseName returns the last name in a path.
func BaseName(path string) string { return path[strings.LastIndexByte(path, '/')+1:] }

// DirName returns a path without its last name.
func DirName(path string) string { return path[:max(0, strings.LastIndexByte(path, '/'))] }

// CutDir returns the part of path below dir, and whether path is at or below dir.
func CutDir(path, dir string) (string, bool) {
	if path == dir {
		return "", true
	}
	return strings.CutPrefix(path, dir+"/")
}
