package local_test

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestIgnoreMakesPathsLocal(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh(`mkdir -p app/cache/deep git; echo 1 >app/cache/deep/f; echo 2 >'a*[1] '; echo 3 >app/keep.o; echo 4 >git/f; echo 5 >ab; echo 6 >log
		printf '#!gitignore\r\n*.o' >.movefsignore; echo '!keep.o' | iconv -t UTF-16 >app/.movefsignore; echo '!f' >git/.gitignore`)
	f.Sync()
	expectSaid(t, a, `movefs ignore app/cache app/cache/deep 'a*[1] ' app/keep.o git/f later/x`, 0,
		"Added /cache to app/.movefsignore.", "app/cache is now local", "Other devices see it deleted",
		"app/cache/deep is local already.", "Nothing is at later/x yet.")
	expectSaid(t, a, `cd app; movefs ignore cache keep.o ../later/x`, 0, "app/keep.o is local already.")
	a.Sh(`exec 3>>log; echo 7 >&3; movefs ignore log; echo 8 >&3; exec 3>&-; mkdir later; touch later/{x,y}`)
	f.Sync()
	expectOutput(t, b, "cat .movefsignore git/.movefsignore; iconv -f UTF-16 app/.movefsignore",
		"#!gitignore\r\n*.o\r\n/a\\*\\[1]\\ \r\n/later/x\r\n/log\r\n/f\n!keep.o\n/cache\n/keep.o")
	expectOutput(t, b, files+"; cat .trash/app/cache/deep/f", "ab later/y\n1")
	expectOutput(t, a, "cat app/cache/deep/f 'a*[1] ' app/keep.o git/f log | xargs", "1 2 3 4 6 7 8")
	expectSaid(t, a, "ln ab link; movefs ignore link", 0, "its content is still sent")
	a.CLI("fsck")
}

func TestIgnoreExplainsAndRefuses(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh(`touch early.o; printf '*.o\n!keep.o\nout/\ngone\n' >.movefsignore; mkdir out gone; touch out/f keep.o gone/f plain
		sed -i /gone/d .movefsignore; printf 'SQLite format 3\0' >db; truncate -s 4096 db`)
	for path, text := range map[string]string{
		"out/f":      "out/f is local: line 3 of .movefsignore (out/) matches out.",
		"keep.o":     "keep.o is shared: line 2 of .movefsignore (!keep.o) matches it.",
		"early.o":    "early.o is shared, though line 1",
		"gone":       "gone is local, though no rule matches it",
		"gone/f":     "it is in the local directory gone",
		"new.o":      "new.o does not exist, and a file there would be local",
		"plain":      "plain is shared: no rule matches it.",
		"plain-wal":  "would be shared",
		"db-wal":     "side file of the SQLite database db",
		".Trash-0/f": ".Trash-0 is the desktop's trash can",
	} {
		expectSaid(t, a, "movefs ignore --check "+path, 0, text)
	}
	expectSaid(t, a, "movefs ignore --check --json out/f", 0, `"local": true`, `"cause": "rule"`, `"line": 3`, `"subject": "out"`)

	expectSaid(t, a, "movefs ignore plain .", 1, "the whole folder cannot be local")
	expectSaid(t, a, "movefs ignore plain _conflicts", 1, "do not apply to _conflicts")
	expectSaid(t, a, "movefs ignore plain ..", 1, "nor inside a movefs mount")
	expectSaid(t, a, "movefs ignore --common plain", 1, "not a directory")
	expectSaid(t, a, "movefs ignore", 2, "a PATH is missing")
	expectOutput(t, a, "wc -l <.movefsignore", "3")

	expectSaid(t, a, "movefs ignore --common; movefs ignore --common", 0, "node_modules/", "has all the common rules already")
	expectSaid(t, a, "mkdir node_modules; movefs ignore --check node_modules", 0, "node_modules is local")

	a.Stop()
	a.Serve()
	if result := f.Try("movefs", "ignore", "--state", a.State, "plain"); result.Code != 1 {
		t.Errorf("with no mount: %+v", result)
	}
	f.Run("movefs", "ignore", "--check", "--state", a.State, "plain")
}
