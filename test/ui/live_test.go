package ui_test

import (
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestInviteAndFollowTheNewDevice(t *testing.T) {
	f := movetest.New(t)
	laptop := f.Start("laptop")
	p := openPage(t, laptop)
	p.see("h1", "Only on this device")
	p.click(".devices", "", "Invite a device")
	p.see("#command", "--join")
	p.inspect("invite")
	p.click(".invite", "", "Copy")
	p.see("#notice", "Copied")

	_, invite, _ := strings.Cut(p.texts("#command")[0], "--join ")
	desktop := f.Start("desktop", "--join", strings.Trim(invite, "'"))
	p.click(".invite", "", "Done")
	p.see(".devices .row", "desktopConnected")
	desktop.Sh("echo hello >greeting; chmod 600 greeting; mkdir done")
	p.expect(".event p", "desktop added done", "desktop added greeting")

	desktop.Stop()
	p.see("h1", "Offline")
	laptop.Pause()
	p.see("h1", "Paused")
	laptop.Stop()
	p.see(".warning", "movefs does not answer")
	p.inspect("stopped")
}

// An on-demand device passes on names without content, which holds a transfer
// open for as long as the test likes.
func TestTransferProgressAndWarnings(t *testing.T) {
	f, laptop, desktop := homeOffice(t)
	tablet := f.Join("tablet", laptop, "--on-demand")
	f.Sync()
	p := openPage(t, laptop)
	laptop.Pause()
	desktop.Sh("head -c 3M /dev/urandom >film.mp4")
	f.Sync(desktop, tablet)
	desktop.Pause()
	laptop.Resume()

	p.see("h1", "Waiting for 1 file")
	p.see(".headline progress + .facts", "0 B of 3.0 MiB")
	p.inspect("transfer")
	desktop.Resume()
	p.see("h1", "Up to date")
	p.expect("progress")

	desktop.CLI("revoke", "laptop")
	p.see(".warning", "desktop")
	p.see("h1", "Removed")
	p.inspect("removed")
}

func TestThePageSaysWhatIsOnlyHere(t *testing.T) {
	f, laptop, desktop := homeOffice(t)
	f.Join("tablet", laptop, "--on-demand")
	f.Sync()
	desktop.Pause()
	laptop.Sh("head -c 3M /dev/urandom >film.mp4")
	p := openPage(t, laptop)
	p.see("h1", "Not safe yet")
	p.see(".headline", "Only here: 3.0 MiB in 1 file")
	p.see(".warning", "Bring a full replica online: desktop")
	p.see(".devices .row", "needs 3.0 MiB in 1 file")
	p.inspect("only-copy")
	desktop.Resume()
	p.see("h1", "Up to date")
	p.expect(".warning")
}

func TestKeyboard(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("echo 0 >m; echo 0 | tee z zz; rm z zz")
	f.Split()
	b.Sh("echo b >m")
	a.Sh("echo a >m")
	f.Heal()
	p := openPage(t, a)
	p.tabTo("Conflicts")
	p.press(enterKey)
	p.see("h1", "Conflicts")
	p.tabTo("Keep both")

	// A conflict that arrives above must not take over the focused button.
	f.Split()
	b.Sh("echo b >early")
	a.Sh("echo a >early")
	f.Heal()
	p.see(".conflict h2", "early")
	p.press(enterKey)
	p.expect(".conflict h2", "early")
	p.expect(":focus", "Conflicts")

	p.tabTo("Trash")
	p.press(enterKey)
	p.see("h1", "Trash")
	p.tabTo("Restore z")
	b.Sh("echo 0 >c; rm c")
	p.expect(".row .words > div", "c", "z", "zz")
	p.press(" ")
	p.expect(".row .words > div", "c", "zz")
	p.expect(":focus .words > div", "zz")

	p.press(tabKey + tabKey + enterKey)
	p.expect(".row .words > div", "c")

	p.tabTo("History")
	p.press(enterKey)
	p.see("h1", "History")
	p.tabTo("A file’s path")
	p.press("ear")
	b.Sh("echo 1 >>z")
	p.see(".row", "zb")
	p.press("ly" + enterKey)
	p.expect(".card h2", "early")
	a.ExpectTree(movetest.Tree{"m": "a", "m.from-b": "b", "early": "a", "z": "0\n1", "zz": "0"})
}
