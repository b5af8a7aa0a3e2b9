package judge

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/folder"
)

// gitDirectory is a repository's own directory. git applies no .gitignore to it, and a
// rule such as logs/ or *.pack would keep part of the repository from the other devices.
const gitDirectory = ".git"

// Scope is the rules that hold in one directory.
type Scope struct {
	judge       *Judge
	path        string
	layers      []layer // the strongest last
	includesGit bool
	inGit       bool    // at or below a gitDirectory
	above       Verdict // on a directory above, if that is local
}

// layer is one file of rules.
type layer struct {
	rules     folder.Rules
	dir, name string
}

// Verdict says whether the rules make a name local. Its fields are those of folder.Judgement.
type Verdict struct {
	Local   bool
	Subject string
	Rule    folder.Rule
	Source  string
}

// Judge returns the verdict on a name in the directory.
func (s Scope) Judge(name string, isDir bool) Verdict {
	path := folder.JoinPath(s.path, name)
	if s.above.Local {
		return s.above
	}
	if s.path == "" && folder.IsTrashCan(name) {
		return Verdict{Local: true, Subject: path}
	}
	for _, l := range slices.Backward(s.layers) {
		if l.name == folder.GitRulesName && (s.inGit || name == gitDirectory) {
			continue
		}
		if rule, found := l.rules.Match(strings.TrimPrefix(path[len(l.dir):], "/"), isDir); found {
			return Verdict{Local: !rule.Negated, Subject: path, Rule: rule, Source: folder.JoinPath(l.dir, l.name)}
		}
	}
	return Verdict{Subject: path}
}

// Enter returns the scope of a directory with a name in this one. The files of rules
// in it are those that dir has, if that is not zero.
func (s Scope) Enter(name string, dir folder.NodeID) Scope {
	s.above, s.path, s.inGit = s.Judge(name, true), folder.JoinPath(s.path, name), s.inGit || name == gitDirectory
	if s.above.Local || dir.IsZero() {
		return s
	}
	return s.withRulesOf(dir)
}

func (s Scope) withRulesOf(dir folder.NodeID) Scope {
	var own, git folder.Rules
	if s.judge.hasRules(dir) {
		own = s.judge.rules(folder.Name{Dir: dir, Name: folder.RulesName})
	}
	if s.includesGit = s.includesGit || own != nil && own.IncludesGit(); s.includesGit {
		git = s.judge.rules(folder.Name{Dir: dir, Name: folder.GitRulesName})
	}
	s.layers = slices.Clip(s.layers) // other scopes share them
	for _, l := range [...]layer{{git, s.path, folder.GitRulesName}, {own, s.path, folder.RulesName}} {
		if l.rules != nil {
			s.layers = append(s.layers, l)
		}
	}
	return s
}
