package engine

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/notice"
)

// MakeLocal makes what has a name local. Its caller sees to the inodes, as after a system call.
func (f *Folder) MakeLocal(name folder.Name, by folder.Caller) (folder.Outcome, error) {
	return f.callFor(notice.Foreseen{Names: [2]folder.Name{name}, Frees: true}, func() error { return f.names.MakeLocal(name, by) })
}

// Judge says whether what is or would be at a path is local, and why.
func (f *Folder) Judge(path string) (folder.Judgement, error) {
	return read(f, func() (folder.Judgement, error) { return f.judge.Explain(path), nil })
}

// RuleFiles returns the files of ignore rules that are in force.
func (f *Folder) RuleFiles() ([]folder.RuleFile, error) {
	return read(f, func() ([]folder.RuleFile, error) { return f.judge.RuleFiles(), nil })
}

// ListRuleFiles lets RuleFiles find the files that a release without ignore rules has stored.
func (f *Folder) ListRuleFiles() error {
	return f.change(func() error { f.index.ListAllRules(); return nil })
}

// Unlisted returns the desktops' trash cans, which no listing shows.
func (f *Folder) Unlisted() ([]folder.DirEntry, error) {
	return read(f, func() ([]folder.DirEntry, error) { return f.views.Tree.Unlisted(), nil })
}
