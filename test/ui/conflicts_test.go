package ui_test

import (
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// homeOffice returns two devices that share a folder called Shared.
func homeOffice(t *testing.T) (f *movetest.Folder, laptop, desktop *movetest.Device) {
	t.Helper()
	f = movetest.New(t)
	laptop = f.Device("laptop")
	laptop.Dir = f.Path("Shared")
	laptop.Start()
	return f, laptop, f.Join("desktop", laptop)
}

const tripPlan = `# Coast trip

Leave on Friday at 9:00.
Two nights at the campsite.
Pack the tent and the stove.
`

func TestEditAndCrossedMoves(t *testing.T) {
	f, laptop, desktop := homeOffice(t)
	laptop.Sh("mkdir notes photos trips; printf '" + tripPlan + "' >notes/plan.md")
	f.Split()
	desktop.Sh("sed -i 's/Two nights/Three nights/; $a Book the ferry.' notes/plan.md")
	laptop.Sh("sed -i 's/9:00/7:30/' notes/plan.md; mv trips photos/")
	desktop.Sh("mv photos trips/")
	f.Heal()

	p := openPage(t, laptop)
	p.see("h1", "Up to date")
	p.see(".devices .row", "desktopConnected")
	p.see(".event", "desktop edited notes/plan.md")
	p.inspect("overview")
	p.click("main", "", "2 conflicts to resolve")
	p.expect(".changed .a .text", "Leave on Friday at 7:30.", "Two nights at the campsite.")
	p.expect(".changed .b .text", "Leave on Friday at 9:00.", "Three nights at the campsite.", "Book the ferry.")
	p.expect("mark", "7:30", "9:00", "Two", "Three")
	p.expect("figure:first-child .chip", "trips", "photos")
	p.expect("figure:last-child .chip", "photos", "trips")
	p.inspect("conflicts")

	p.click(".conflict", "plan.md", "Take the one from desktop")
	p.see("#notice", "Resolved notes/plan.md")
	p.click(".conflict", "Crossed moves", "Leave things as they are")
	p.see(".empty", "Nothing to resolve")
	p.inspect("resolved")
	f.Converge()
	desktop.ExpectConflicts(0)
	if got := desktop.Sh("cat notes/plan.md; ls photos"); !strings.HasSuffix(got, "Book the ferry.\ntrips") {
		t.Errorf("after resolving, desktop has:\n%s", got)
	}
}

func TestConflictsThatAreNotTwoTexts(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("echo 0 | tee photo.raw huge.log long.json endings.txt >draft.txt; mkdir -p old/x new/y")
	f.Split()
	const edits = `printf '\0%s' $v >photo.raw; seq $v 300000 >huge.log; printf "%05000d $v %05000d\n" 0 0 >long.json; `
	b.Sh("v=1; " + edits + `printf 'one\r\ntwo' >endings.txt; rm draft.txt; ln -s elsewhere link; mv new/y old/x/; rmdir new`)
	a.Sh("v=2; " + edits + `printf 'one\ntwo\n' >endings.txt; echo more >>draft.txt; mkdir link; mv old/x new/y/; rmdir old`)
	f.Heal()

	p := openPage(t, a)
	p.goTo("Conflicts")
	p.see(".side", "2 BA binary file")
	p.see(".side", "1.9 MiBToo large to compare")
	p.see(".side.a", "A directory.")
	p.see(".side.b", "A symlink to elsewhere.")
	p.see(".b .text", `one\r`)
	p.see(".b .text", "twono newline")
	p.see(".a .text", "0 2 0") // the difference in a long line is not what gets cut
	p.see(".chip.stands", "x")
	p.inspect("other-conflicts")

	p.click(".conflict", "draft.txt", "Delete it after all")
	for range p.texts(".conflict") {
		p.click(".conflict", "", "")
	}
	p.see(".empty", "Nothing to resolve")
	f.Converge()
	b.ExpectConflicts(0)
	b.Sh("test ! -e draft.txt; test -L link.from-b; test -f photo.raw; test -f photo.from-b.raw")
}
