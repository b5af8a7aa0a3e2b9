package cli

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// TestWatchersHearOfRemoteChanges runs both daemons and all watchers without root.
// Each step waits until every watcher has printed what it should.
func TestWatchersHearOfRemoteChanges(t *testing.T) {
	t.Parallel()
	movetest.NeedTools(t, "inotifywait", "gio", "node")
	result := asNobody(t, "", `
		trap 'kill $(jobs -p); for dir in a b; do movefs unmount --force $dir; done; tail -n 40 *.out >&2' EXIT
		heard() { timeout 20 sh -c 'until grep -q -- "$1" "$0.out"; do sleep 0.02; done' "$@" || { echo "$1 did not print: $2"; exit 1; }; }
		movefs mount a `+loopback+`
		movefs invite a | movefs mount b --join - `+loopback+`
		mkdir -p a/d/tree/sub a/d/doomed/sub; echo 1 | tee a/d/{edited,old,gone,locked,doomed/sub/f}; chmod 444 a/d/locked
		movefs wait b --timeout 1m

		inotifywait -mr --format '%e %w%f' b/d >inotify.out 2>&1 &
		gio monitor b/d >gio.out 2>&1 &
		node -e 'for (const path of ["b/d", "b/d/edited"]) fs.watch(path, (event, name) => console.log(path, event, name)); console.log("ready")' >node.out 2>&1 &
		gio=$(jobs -p | sed -n 2p)
		heard inotify established; heard node ready
		timeout 20 sh -c 'until grep -qs "^inotify wd" /proc/$0/fdinfo/*; do sleep 0.02; done' $gio

		echo 2 >a/d/edited
		heard inotify 'CLOSE_WRITE,CLOSE b/d/edited'; heard gio 'edited: changes done'
		heard node 'b/d change edited'; heard node 'b/d/edited change'
		mv a/d/old a/d/new
		heard inotify 'MOVED_FROM b/d/old'; heard inotify 'MOVED_TO b/d/new'; heard gio 'old: renamed to .*/new'; heard node 'rename new'
		rm a/d/gone
		heard inotify 'DELETE b/d/gone'; heard gio 'gone: deleted'; heard node 'rename gone'
		movefs restore b/d/gone
		heard inotify 'CREATE b/d/gone'; heard gio 'gone: created'
		chmod 400 a/d/locked
		heard inotify 'ATTRIB b/d/locked'; heard gio 'locked: attributes changed'
		movefs restore b/d/edited --version "$(movefs history b/d/edited --json | node -p 'JSON.parse(fs.readFileSync(0)).at(-1).version')"
		timeout 20 sh -c 'until [ $(grep -c "^b/d/edited change" node.out) -ge 2 ]; do sleep 0.02; done'

		mv a/d/tree a/d/moved
		heard inotify 'MOVED_TO,ISDIR b/d/moved'
		echo 1 >a/d/moved/sub/f
		heard inotify 'CLOSE_WRITE,CLOSE b/d/moved/sub/f'
		rm -r a/d/doomed
		heard inotify 'DELETE b/d/doomed/sub/f'; heard inotify 'DELETE_SELF b/d/doomed/sub/'; heard inotify 'DELETE,ISDIR b/d/doomed$'`)
	if result.Code != 0 {
		t.Fatalf("%s%s", result.Stdout, result.Stderr)
	}
}
