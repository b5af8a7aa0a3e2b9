// Package judge decides which names are local, by the files of ignore rules in the
// directories above them. As in git, a deeper file beats a higher one, and nothing is
// shared again below a directory that a rule matches.
package judge

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Judge reads the rules of one replica. Rules that cannot be read fail the transaction.
type Judge struct {
	tx    *txn.Tx
	index *index.Index
	views *view.Views
}

// New returns the judge of a replica.
func New(tx *txn.Tx, ix *index.Index, views *view.Views) *Judge { return &Judge{tx, ix, views} }

// Local reports whether something new in a slot is local.
func (j *Judge) Local(slot folder.Name, isDir bool) bool {
	switch {
	case folder.IsLocal(slot.Dir) || slot.Dir == crdt.Root && folder.IsTrashCan(slot.Name):
		return true
	case slot.Dir == crdt.Conflict || !j.anyRules(slot.Dir):
		return false
	}
	return j.Scope(slot.Dir).Judge(slot.Name, isDir).Local
}

// climb visits dir and the directories above it, up to the root. What _conflicts
// keeps counts as being where it came from.
func (j *Judge) climb(dir folder.NodeID, visit func(*record.Entry)) {
	const maxJumps = 4 // two entries in _conflicts can each come from the other
	for steps, jumps := 0, 0; !record.Fixed(dir) && steps < view.MaxWalk && jumps < maxJumps; steps++ {
		e := j.tx.Entry(j.index.HostOf(dir))
		if !e.Exists() {
			return
		}
		if visit(e); e.Slot.Dir.IsZero() {
			dir, jumps = view.FormerDirectory(e), jumps+1
		} else {
			dir = e.Slot.Dir
		}
	}
}

// anyRules is the quick test that spares most folders all the rest.
func (j *Judge) anyRules(dir folder.NodeID) bool {
	if j.tx.Config.Rules == nil {
		return false
	}
	found := j.hasRules(crdt.Root)
	j.climb(dir, func(e *record.Entry) { found = found || j.hasRules(e.ID) })
	return found
}

func (j *Judge) hasRules(id folder.NodeID) bool {
	dir := j.tx.Directory(id)
	if !dir.RulesKnown {
		dir.RulesKnown, dir.HasRules = true, dir.Names > 0 && j.index.Holder(folder.Name{Dir: id, Name: folder.RulesName}) != nil
	}
	return dir.HasRules
}

// Scope returns the rules that hold in a directory.
func (j *Judge) Scope(dir folder.NodeID) Scope {
	var above []*record.Entry
	j.climb(dir, func(e *record.Entry) { above = append(above, e) })
	s := Scope{judge: j}.withRulesOf(crdt.Root)
	for _, e := range slices.Backward(above) {
		s = s.Enter(e.LastName(), e.ID)
	}
	return s
}

// ruleFile returns the regular file with a name, or nil.
func (j *Judge) ruleFile(slot folder.Name) *record.File {
	if e := j.index.Holder(slot); e != nil && e.Kind == folder.Regular && j.index.Live(e) {
		return j.tx.File(e.File)
	}
	return nil
}

// rules returns those in the file with a name, or nil.
func (j *Judge) rules(slot folder.Name) folder.Rules {
	x := j.ruleFile(slot)
	if x == nil || j.tx.Config.Rules == nil {
		return nil
	}
	rules, err := j.tx.Config.Rules(x.Shown().Content)
	if j.tx.Fail(err); err != nil {
		return nil
	}
	return rules
}

// Explain says whether what is or would be at a path is local, and why.
func (j *Judge) Explain(path string) folder.Judgement {
	s, at, names := j.Scope(crdt.Root), crdt.Root, folder.SplitPath(path)
	result := folder.Judgement{Exists: true, IsDir: true}
	for i, name := range names {
		var e *record.Entry
		if result.Exists && result.IsDir {
			e = j.index.Holder(folder.Name{Dir: at, Name: name})
		}
		isDir := i < len(names)-1 && e == nil || e != nil && e.IsDir()
		v := s.Judge(name, isDir)
		if folder.IsLocal(at) && !v.Local {
			v = Verdict{Local: true, Subject: folder.JoinPath(names[:i:i]...)}
		}
		result = folder.Judgement{Exists: e != nil, IsDir: isDir, Local: v.Local, Ruled: v.Local, Subject: v.Subject, Rule: v.Rule, Source: v.Source}
		var inside folder.NodeID
		if e != nil {
			at, inside, result.Local = e.ID, e.ID, e.IsLocal()
		}
		s = s.Enter(name, inside)
	}
	return result
}

// RuleFiles returns the files of rules that are in force. It reads each .movefsignore
// that has arrived, and until one has, counts every .gitignore below it.
func (j *Judge) RuleFiles() (files []folder.RuleFile) {
	j.tx.EachKey(record.RulesTable, func(key string) {
		slot := record.SlotOf(key)
		x := j.ruleFile(slot)
		if x != nil && (slot.Name == folder.RulesName || j.mayIncludeGit(slot.Dir)) {
			files = append(files, folder.RuleFile{ID: x.ID, Path: folder.JoinPath(j.views.Paths.OfEntry(slot.Dir), slot.Name), Content: x.Shown().Content})
		}
	})
	return files
}

func (j *Judge) mayIncludeGit(dir folder.NodeID) bool {
	includes := func(id folder.NodeID) bool {
		if j.tx.Config.Rules == nil || !j.hasRules(id) {
			return false
		}
		x := j.ruleFile(folder.Name{Dir: id, Name: folder.RulesName})
		if x == nil {
			return false
		}
		rules, err := j.tx.Config.Rules(x.Shown().Content)
		return err != nil || rules != nil && rules.IncludesGit()
	}
	found := includes(crdt.Root)
	j.climb(dir, func(e *record.Entry) { found = found || includes(e.ID) })
	return found
}
