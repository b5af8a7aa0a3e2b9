package gitindex_test

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/gitindex"
)

// indexAfter runs a script in a repository, and returns the index that it leaves.
func indexAfter(t testing.TB, dir, script string) []byte {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GIT_CONFIG_NOSYSTEM=1"}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	index, err := os.ReadFile(filepath.Join(dir, ".git", "index"))
	if err != nil {
		t.Fatal(err)
	}
	return index
}

func newRepository(t testing.TB, hash, version string) (dir string, index []byte) {
	t.Helper()
	movetest.NeedTools(t, "git")
	dir = t.TempDir()
	return dir, indexAfter(t, dir, `git init -q --object-format=`+hash+`
		git config user.name n; git config user.email n@example.org
		long=dir/$(printf %0200d 0); mkdir dir
		for f in a bb ccc dir/one dir/other $long z; do echo $f >$f; done
		git add .
		if [ `+version+` != 2 ]; then git update-index --skip-worktree z; fi
		git update-index --index-version `+version)
}

func withoutChecksum(index []byte, size int) []byte {
	return append(slices.Clone(index[:len(index)-size]), make([]byte, size)...)
}

func TestAgainstGit(t *testing.T) {
	steps := []struct {
		script string
		same   bool
	}{
		{"touch -t 200101010000 a dir/one; git status", true},
		{"git commit -qm first", true},
		{"git config core.untrackedCache true; touch untracked; git status", true},
		{"git config index.threads 3; cp bb new; mv new bb; git status", true},
		{"echo more >>a; git add a", false},
		{"chmod +x a; git add a", false},
		{"git mv bb bc", false},
		{"git update-index --assume-unchanged ccc", false},
		{"git add -N untracked", false},
		{"git rm -q --cached dir/one", false},
		{`id=$(git rev-parse :a); printf "100644 $id 2\tu\n" | git update-index --index-info`, false},
		{"echo resolved >u; git add u", false},
		{"git update-index --clear-resolve-undo --force-write-index", false},
	}
	for hash, size := range map[string]int{"sha1": sha1.Size, "sha256": sha256.Size} {
		for _, version := range []string{"2", "3", "4"} {
			t.Run(hash+"/"+version, func(t *testing.T) {
				dir, before := newRepository(t, hash, version)
				if got := string('0' + before[7]); got != version {
					t.Fatalf("git wrote version %s", got)
				}
				for _, step := range steps {
					after := indexAfter(t, dir, step.script)
					if bytes.Equal(before, after) {
						t.Fatalf("%s: the index is unchanged", step.script)
					}
					for _, after := range [][]byte{after, withoutChecksum(after, size)} {
						if got := gitindex.SameButStat(before, after); got != step.same {
							t.Errorf("%s: SameButStat = %v", step.script, got)
						}
						if !gitindex.SameButStat(after, after) {
							t.Errorf("%s: the index is not understood", step.script)
						}
					}
					before = after
				}
			})
		}
	}
}

func TestDamageIsNeverTheSame(t *testing.T) {
	_, index := newRepository(t, "sha1", "4")
	for i := range index {
		flipped := slices.Clone(index)
		flipped[i] ^= 1
		if gitindex.SameButStat(flipped, flipped) || gitindex.SameButStat(index[:i], index[:i]) {
			t.Fatalf("an index that is altered or cut at byte %d was accepted", i)
		}
	}
}

func FuzzSameButStat(f *testing.F) {
	for _, version := range []string{"2", "3", "4"} {
		dir, before := newRepository(f, "sha1", version)
		after := indexAfter(f, dir, "touch -t 200101010000 a; git commit -qm first")
		f.Add(withoutChecksum(before, sha1.Size), withoutChecksum(after, sha1.Size))
	}
	f.Fuzz(func(t *testing.T, a, b []byte) {
		same := gitindex.SameButStat(a, b)
		if same != gitindex.SameButStat(b, a) {
			t.Error("the answer depends on the order")
		}
		if same && (!gitindex.SameButStat(a, a) || !bytes.Equal(a[:12], b[:12])) {
			t.Error("a malformed index, or one with another header, is the same")
		}
	})
}
