package merge_test

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func withAConflict(t *testing.T) (f *movetest.Folder, a, b *movetest.Device) {
	return apart(t, "mkdir docs; echo 0 >docs/plan.txt", "echo lost >docs/plan.txt", "echo won >docs/plan.txt")
}

func TestACopyOfTheFolderGoesBackInWithItsConflicts(t *testing.T) {
	movetest.NeedTools(t, "rsync")
	f, a, _ := withAConflict(t)
	backup := f.Path("backup")
	a.Sh("cp -a . " + backup)
	for _, back := range []string{"cp -a $b/. .", "rsync -a $b/ .; rsync -aI $b/ .", "tar -cC $b . | tar -x"} {
		fresh := movetest.New(t).Start("fresh")
		fresh.Sh("b=" + backup + "; " + back)
		fresh.ExpectTree(movetest.Tree{"docs/plan.txt": "won"})
		fresh.ExpectConflicts(0, "lost")
	}
}

func TestRemovingEverythingSucceedsAndIsTakenBackWhole(t *testing.T) {
	f, a, b := withAConflict(t)
	expect(t, "what is left", a.Sh("rm -rf ./*; ls -A . _conflicts"), ".:\n_conflicts\n\n_conflicts:")
	f.Converge()
	b.CLI("restore")
	f.Converge()
	a.ExpectTree(movetest.Tree{"docs/plan.txt": "won"})
	a.ExpectConflicts(0, "lost")
}

func TestGitAtTheTopPassesConflictsBy(t *testing.T) {
	movetest.NeedTools(t, "git")
	_, a, _ := withAConflict(t)
	tracked := a.Sh(git + "git init -q; git add -A; git commit -qm 1; echo 2 >new; git stash -qu; git clean -qfd; git ls-files; git status --short")
	expect(t, "tracked and untracked files", tracked, "docs/plan.txt")
	a.ExpectConflicts(0, "lost")
	a.Sh(git + "rm _conflicts/*; echo 2 >new; git stash -qu; git clean -qfdx; test -d _conflicts")
}

func TestMovingIntoTheTrashDeletes(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir -p d/e .trash; echo 1 >d/e/f; echo 2 >note; mv d note .trash/")
	f.Converge()
	b.ExpectTree(movetest.Tree{})
	expect(t, "the trash", b.Sh("cat .trash/d/e/f .trash/note"), "1\n2")
}
