package folder

import (
	"fmt"
	"strings"

	"github.com/movefs/movefs/internal/chunk"
)

// A local entry or file stays on this device. It is a record like any other, but
// has no dots and no history, and its ID has a time that no replica accepts from
// another. So an ID alone says which side of the line it is on, and whatever
// crosses the line gets a new one.

// FirstLocalTime is the lowest time of a local ID.
const FirstLocalTime = 7 << 60

// IsLocal reports whether id is that of a local entry or file.
func IsLocal(id NodeID) bool { return id.Time>>60 == FirstLocalTime>>60 && id.Origin != 0 }

// IsTrashCan reports whether a name at the top of the folder is that of a desktop's
// trash can, .Trash-UID, which is always local.
func IsTrashCan(name string) bool {
	uid, found := strings.CutPrefix(name, TrashCanPrefix)
	return found && uid != "" && strings.Trim(uid, "0123456789") == ""
}

// TrashCanPrefix starts the name of each desktop's trash can.
const TrashCanPrefix = ".Trash-"

// The names of the files that hold ignore rules.
const (
	RulesName    = ".movefsignore"
	GitRulesName = ".gitignore"
)

// Rules is the content of one file of ignore rules.
type Rules interface {
	// Match returns the last rule that matches a path itself, whatever the rules say
	// of the directories above it. The path is counted from the file's directory.
	Match(path string, isDir bool) (rule Rule, found bool)
	// IncludesGit reports whether the file has the line #!gitignore.
	IncludesGit() bool
}

// Rule is one line of a file of rules.
type Rule struct {
	Line    int // from 1
	Text    string
	Negated bool // it keeps what it matches shared
}

// RulesMissing refuses a change because it depends on rules whose content is not
// on this device. Fetch that, and repeat the change.
type RulesMissing struct{ Content chunk.Ref }

func (m RulesMissing) Error() string {
	return fmt.Sprintf("the ignore rules in chunk %s have not arrived", m.Content.ID)
}

// RuleFile is a file of rules that is in force.
type RuleFile struct {
	ID      NodeID
	Path    string
	Content chunk.Ref
}

// Judgement says whether a path is local, and why.
type Judgement struct {
	Exists bool
	IsDir  bool
	// Local says what the thing at the path is, or else what a new one would be.
	Local bool
	// Ruled says whether a new thing at the path would be local. It differs from Local
	// if the rules have changed since the name was given.
	Ruled bool
	// Subject is the path that decided: the one asked about, or a directory above it.
	Subject string
	// Rule decided, in the file at the path Source. Without a Source no rule did: the
	// Subject is the desktop's trash can, is a local directory, or matches nothing.
	Rule   Rule
	Source string
}
