package disk_test

import (
	"bufio"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestProgramsWorkAndReachTheOtherDevice(t *testing.T) {
	movetest.NeedTools(t, "sqlite3", "git", "tar")
	f, a, b := movetest.Pair(t)
	a.Sh(`for mode in wal delete; do
			(echo "pragma journal_mode=$mode; create table t(x);"; seq -f 'insert into t values(randomblob(%g0));' 40) | sqlite3 $mode.db
		done
		git init -q repo; (cd repo; seq 30 | split -l1; git add .; git commit -qm start; git gc -q)
		git clone -q repo clone
		ln clone/xaa clone/link; ln -s xaa clone/symlink; mkfifo clone/fifo; touch -d 1960-01-01 clone/xab
		tar -cf clone.tar --format=posix -C clone .; mkdir unpacked; tar -xf clone.tar -C unpacked
		cp -p /bin/sh sh`)
	f.Sync()
	expect(t, "databases", b.Sh(`for db in *.db; do sqlite3 $db 'pragma integrity_check; select count(*) from t'; done`), "ok\n40\nok\n40")
	expect(t, "repository", b.Sh(`cd repo; git fsck --full; git status --short`), "")
	expect(t, "archive", b.Sh(`tar -df clone.tar -C unpacked`), "")
	expect(t, "executable", b.Sh(`./sh -c 'echo ran'`), "ran")
}

func mapFile(t *testing.T, path string) []byte {
	t.Helper()
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	pages, err := unix.Mmap(int(file.Fd()), 0, 4, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	check(t, err)
	check(t, file.Close())
	return pages
}

func TestWritesThroughAMappingArePublished(t *testing.T) {
	_, a, b := movetest.Pair(t)
	a.Sh("echo .... >f")
	pages := mapFile(t, a.Path("f"))
	copy(pages, "held")
	b.AwaitTree(movetest.Tree{"f": "held"})
	copy(pages, "last")
	check(t, unix.Munmap(pages))
	b.AwaitTree(movetest.Tree{"f": "last"})
}

func TestSignalSavesOpenAndMappedFiles(t *testing.T) {
	a := movetest.New(t).Start("a")
	a.Sh("echo .... >mapped")
	pages := mapFile(t, a.Path("mapped"))
	copy(pages, "kept")
	file, err := os.Create(a.Path("open"))
	check(t, err)
	defer file.Close()
	_, err = file.WriteString("kept")
	check(t, err)

	a.Signal(unix.SIGTERM)
	if code := a.AwaitExit(); code != 0 {
		t.Fatalf("exit status %d", code)
	}
	check(t, unix.Munmap(pages))
	a.Start()
	a.ExpectTree(movetest.Tree{"mapped": "kept", "open": "kept"})
}

func TestShellFollowsItsDirectory(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir -p old/sub new; echo text >old/sub/f")
	f.Converge()
	shell := f.Command(t.Context(), "sh", "-c", `cd "$0"; echo ready; read -r _; echo $(env pwd -P) $(cat f) $(ls ../..)`, b.Path("old/sub"))
	input, err := shell.StdinPipe()
	check(t, err)
	output, err := shell.StdoutPipe()
	check(t, err)
	check(t, shell.Start())
	lines := bufio.NewScanner(output)
	lines.Scan()

	a.Sh("mv old new/moved")
	f.Sync()
	check(t, input.Close())
	lines.Scan()
	expect(t, "the shell", lines.Text(), b.Path("new/moved/sub")+" text moved")
	check(t, shell.Wait())
}

func TestOtherUsersAreHeldToModes(t *testing.T) {
	if os.Geteuid() != 0 {
		movetest.Lacking(t, "this test must run as root")
	}
	movetest.NeedTools(t, "setpriv")
	a := movetest.New(t).Start("a")
	a.Sh("echo 1 >public; echo 2 >private; chmod 600 private; mkdir -m 1777 tmp; touch tmp/root setuid; chmod 6777 setuid")
	try := func(script string) string {
		return a.Sh(`setpriv --reuid 1234 --regid 5678 --clear-groups sh -c '(` + script + `) 2>/dev/null || echo refused'`)
	}
	expect(t, "without --allow-other", try("cat public"), "refused")

	a.Stop()
	a.Start("--allow-other", "--keep-owners")
	expect(t, "a public file", try("cat public"), "1")
	for _, script := range []string{"cat private", "echo >>public", "touch new", "rm -f tmp/root", "chmod 777 public"} {
		expect(t, script, try(script), "refused")
	}
	expect(t, "owners", try("touch tmp/mine; stat -c %u:%g tmp/mine"), "1234:5678")
	expect(t, "mode after a write", try("echo >>setuid; stat -c %a setuid"), "777")
}
