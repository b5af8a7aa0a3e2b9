package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/sqlite"
	"github.com/movefs/movefs/store"
)

// maxLocalProblems is how many problems of each kind about local files status names.
const maxLocalProblems = 10

func (s *service) Judge(ctx context.Context, path string) (control.Locality, error) {
	if top, _, _ := strings.Cut(path, "/"); top == folder.ConflictsName || top == folder.TrashName {
		return control.Locality{}, fmt.Errorf("ignore rules do not apply to %s\nName the place that a thing has in the folder, after movefs resolve or movefs restore", top)
	}
	if err := s.flushMount(ctx); err != nil { // rules that were just written must count
		return control.Locality{}, err
	}
	j, err := s.replica.Judge(path)
	l := control.Locality{
		Exists: j.Exists, IsDir: j.IsDir, Local: j.Local, Ruled: j.Ruled,
		Subject: j.Subject, Source: j.Source, Line: j.Rule.Line, Rule: j.Rule.Text,
	}
	switch database, isSide := s.databaseOf(path); {
	case isSide && !j.Ruled && (j.Local || !j.Exists):
		l = control.Locality{Exists: j.Exists, Local: true, Ruled: true, Cause: control.BySQLite, Subject: database}
	case j.Source != "":
		l.Cause = control.ByRule
	case !j.Ruled:
		l.Cause = control.ByDefault
	case folder.IsTrashCan(j.Subject):
		l.Cause = control.ByTrashCan
	default:
		l.Cause = control.ByDirectory
	}
	if j.Exists && j.Local && !j.IsDir {
		attr, err := s.replica.Resolve(path)
		l.Linked = err == nil && !folder.IsLocal(attr.ID)
	}
	return l, about(path, err)
}

func (s *service) MakeLocal(ctx context.Context, path string) error {
	if s.mount == nil {
		return errors.New("a replica with no mount has no local files")
	}
	if err := s.mount.MakeLocal(path); err != nil {
		return about(path, err)
	}
	return errors.Join(s.flushMount(ctx), s.replica.Sync())
}

// ruleProblems names the files of rules that cannot be read, and the lines that cannot be used.
func (s *service) ruleProblems() (problems []control.Problem) {
	files, _ := s.replica.RuleFiles() // status reports a store that cannot be read
	slices.SortFunc(files, func(a, b folder.RuleFile) int { return strings.Compare(a.Path, b.Path) })
	for _, file := range files {
		path := humantext.Quote(file.Path)
		rules, err := s.rules.Read(file.Content)
		switch {
		case errors.Is(err, store.ErrMissing):
			problems = append(problems, problem(control.IgnoreRules,
				"The rules in %s have not arrived, so new files that they match are shared meanwhile. Connect to a device that has them.", path))
		case err != nil:
			problems = append(problems, problem(control.IgnoreRules,
				"The rules in %s cannot be read (%s), so new files that they match are shared. Write the file anew.", path, humantext.Text(err.Error())))
		default:
			for _, f := range rules.Faults()[:min(len(rules.Faults()), maxLocalProblems+1)] {
				problems = append(problems, problem(control.IgnoreRules,
					"Check line %d of %s (%.80s): %s.", f.Line, path, humantext.Text(f.Text), humantext.Text(f.Reason)))
			}
		}
	}
	return firstFew(problems, "More ignore rules have faults. Mend those above to see them.")
}

// coveredEntries names the shared entries whose names local ones have.
func coveredEntries(conflicts []folder.Conflict) (problems []control.Problem) {
	for _, c := range conflicts {
		if c.Covered {
			problems = append(problems, problem(control.NameCovered,
				"%s is local here, and %s has shared something under the same name, which is shown as %s. Rename or remove either one.",
				humantext.Quote(c.Path), humantext.Text(c.Device), humantext.Quote(c.Entry)))
		}
	}
	return firstFew(problems, "More shared entries have the names of local ones. See them all with movefs conflicts.")
}

// firstFew cuts a long list of problems of one kind short, and ends it with a sentence.
func firstFew(problems []control.Problem, more string) []control.Problem {
	if len(problems) <= maxLocalProblems {
		return problems
	}
	return append(problems[:maxLocalProblems], problem(problems[0].Kind, "%s", more))
}

// databaseOf returns the SQLite database whose side file would have a path.
func (s *service) databaseOf(path string) (database string, found bool) {
	database, role := sqlite.SplitName(path)
	if role == sqlite.Main {
		return "", false
	}
	attr, err := s.replica.Resolve(database)
	if err != nil || attr.Kind != folder.Regular {
		return "", false
	}
	file := s.library.Open(attr.Content)
	defer file.Close()
	head, err := sqlite.ReadHead(file)
	return database, err == nil && head.IsDatabase()
}
