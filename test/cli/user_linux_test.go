package cli

import (
	"os"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// asNobody runs a script as a user who is not root, in a mount namespace of its
// own. setup runs there first, as root, and finds /dev/fuse a private node.
func asNobody(t *testing.T, setup, script string) movetest.Result {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("needs root; without it, every other test runs as an ordinary user")
	}
	movetest.NeedTools(t, "unshare", "setpriv", "fusermount3")
	f := movetest.New(t)
	if result := f.Try("unshare", "-m", "true"); result.Code != 0 {
		movetest.Lacking(t, "no mount namespace: "+result.Stderr)
	}
	return f.Try("unshare", "-m", "--propagation", "private", "bash", "-ec", `
		mkdir dev bin; mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229; mount --bind dev/fuse /dev/fuse
		install "$1" bin/movefs; chown 65534:65534 home; PATH=$PWD/bin:/usr/bin:/bin; cd home
		`+setup+`
		exec setpriv --reuid=65534 --regid=65534 --clear-groups bash -eo pipefail -c "$0"`, script, movetest.Binary(t))
}

func TestTheMainJobWithoutRoot(t *testing.T) {
	t.Parallel()
	result := asNobody(t, "", `
		trap 'for dir in "a, b" c; do movefs unmount --force "$dir" 2>/dev/null || true; done' EXIT
		movefs mount 'a, b' --state 's,\t' `+loopback+`
		movefs invite 'a, b' | movefs mount c --join - `+loopback+`
		echo hello >'a, b/f'; movefs wait c --timeout 1m; cat c/f; stat -c %u c/f
		(cd c; movefs unmount || echo refused)
		movefs unmount c; movefs unmount 'a, b'; movefs list`)
	if result.Code != 0 {
		t.Fatalf("%+v", result)
	}
	expectText(t, result.Stdout, "hello\n65534\nrefused\n", "stopped")
	expectText(t, result.Stderr, "is busy")
}

func TestWhatAMountLacksIsNamedWithItsFix(t *testing.T) {
	t.Parallel()
	for setup, fix := range map[string]string{
		"chmod 600 ../dev/fuse":    "chmod 666 /dev/fuse",
		"mount -t tmpfs none /dev": "modprobe fuse",
		"touch ../inert; mount --bind ../inert $(realpath $(command -v fusermount3))": "install fuse3",
	} {
		result := asNobody(t, setup, `trap 'ls -A' EXIT; movefs mount m `+loopback+`; movefs unmount m`)
		expectFailure(t, result, fix)
		if result.Stdout != "" {
			t.Errorf("after %s, the mount left %s", setup, result.Stdout)
		}
	}
}
