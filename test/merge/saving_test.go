package merge_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// savers defines a shell function for each way of saving: WAY FILE TEXT.
const savers = `
shell() { echo "$2" >"$1"; }
sed_i() { sed -i "s/.*/$2/" "$1"; }
rsync_() { local t; t=$(mktemp); echo "$2" >"$t"; rsync -I "$t" "$1"; rm "$t"; }
vim_() { vim -u NONE -i NONE -Nes -c 'set writebackup backupskip= backupcopy=no' -c "%s/.*/$2/" -c wq "$1"; }
emacs_() {
	emacs -Q --batch --eval "(progn (setq backup-enable-predicate (lambda (_) t)) (find-file \"$1\") (erase-buffer) (insert \"$2\n\") (save-buffer))" 2>/dev/null
	rm "$1~"
}
gio_() { echo "$2" | gio save --backup "$1"; rm "$1~"; }
install_() { echo "$2" | install -m 644 /dev/stdin "$1"; }
tar_() { local t; t=$(mktemp -d); echo "$2" >"$t/$1"; tar -cC "$t" "$1" | tar -x; rm -r "$t"; }
mv_() { local t; t=$(mktemp); chmod 644 "$t"; echo "$2" >"$t"; mv "$t" "$1"; }
linked() { ln "$1" link; sed_i "$@"; [[ $(<link) == old ]]; rm link; }
`

const ways = "shell sed_i rsync_ vim_ emacs_ gio_ install_ tar_ mv_ linked"

func eachWay(script string) string {
	return savers + "for way in " + ways + "; do " + script + "; done"
}

func TestEveryWayOfSavingFollowsAMoveAndConflictsWithAnEdit(t *testing.T) {
	movetest.NeedTools(t, "rsync", "vim", "emacs", "gio")
	_, a, _ := apart(t,
		eachWay("echo old >$way.moved; echo old >$way.both"),
		eachWay("mv $way.moved $way.there; $way $way.both a-$way"),
		eachWay("$way $way.moved new; $way $way.both b"))
	want, kept := movetest.Tree{}, []string{}
	for way := range strings.FieldsSeq(ways) {
		want[way+".there"], want[way+".both"] = "new", "b"
		kept = append(kept, "a-"+way)
		if history := movetest.JSON[[]struct{ Device string }](a, "history", way+".there"); fmt.Sprint(history) != "[{b} {a}]" {
			t.Errorf("%s: the history is by %v", way, history)
		}
	}
	a.ExpectTree(want)
	a.ExpectConflicts(0, kept...)
}

// Each device's last save must be in the folder or in _conflicts, unless the
// other device saw it and saved over it, which puts it in the history or the trash.
func TestSavingAtOnceLosesNoVersion(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("echo 0 >shell; echo 0 >renamed")
	f.Converge()
	var saving sync.WaitGroup
	for _, d := range []*movetest.Device{a, b} {
		saving.Go(func() {
			script := fmt.Sprintf("for i in $(seq 20); do shell shell shell-%[1]s$i; echo rename-%[1]s$i >.%[1]s; mv .%[1]s renamed; done", d.Name)
			if r := d.TrySh(savers + script); r.Code != 0 {
				t.Errorf("on %s: %s", d.Name, r.Stderr)
			}
		})
	}
	saving.Wait()
	f.Converge()
	everything := a.Sh("find . .trash -type f -exec cat {} +")
	for _, last := range []string{"shell-a20", "shell-b20", "rename-a20", "rename-b20"} {
		if !strings.Contains(everything, last) && !inHistory(a, last) {
			t.Errorf("%s is nowhere", last)
		}
	}
}

// inHistory restores each version of both files until one has the text.
func inHistory(d *movetest.Device, text string) bool {
	for _, file := range []string{"shell", "renamed"} {
		for _, v := range movetest.JSON[[]struct{ Version string }](d, "history", file) {
			if d.CLIAt("restore", file, "--version", v.Version); d.Sh("cat "+file) == text {
				return true
			}
		}
	}
	return false
}

const git = "export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.com}; "

func TestGitStatusNeitherBeatsACommitNorRevivesARepository(t *testing.T) {
	movetest.NeedTools(t, "git")
	// With other times on its files, git status rewrites the index.
	const status = `before=$(cksum <.git/index); touch -d 2001-01-01 g; git status --short; [[ $(cksum <.git/index) != "$before" ]]`
	_, a, b := apart(t,
		git+"for r in kept gone; do git init -q $r; (cd $r; echo 1 >f; echo 1 >g; git add .; git commit -qm 1); done",
		git+"rm -r gone; cd kept; echo 2 >f; echo new >h; git add .; git commit -qm 2",
		"for r in kept gone; do (cd $r; "+status+"); done")
	a.ExpectConflicts(0)
	for _, d := range []*movetest.Device{a, b} {
		expect(t, "status and repositories", d.Sh("git -C kept status --short; ls"), "_conflicts\nkept")
	}
}

func TestBothSidesOfAGitRepositoryCanBeMerged(t *testing.T) {
	movetest.NeedTools(t, "git")
	commit := func(name string) string { return git + "cd r; echo 1 >" + name + "; git add .; git commit -qm " + name }
	_, a, _ := apart(t, "git init -qb main r; "+commit("start"), commit("from-a"), commit("from-b"))
	log := a.Sh(git + `cd r; git fsck --full >/dev/null 2>&1; git add .; git commit -qm both
		git merge -q "$(cat ../_conflicts/main.from-a.* | grep -Ex '[0-9a-f]{40}')" -m merge
		git log --format=%s | sort`)
	expect(t, "commits", log, "both\nfrom-a\nfrom-b\nmerge\nstart")
}
