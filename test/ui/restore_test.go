package ui_test

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestTrashAndHistory(t *testing.T) {
	f := movetest.New(t)
	d := f.Start("laptop")
	d.Sh(`mkdir -p notes site/css; echo 1 >site/index.html; echo 2 >site/css/main.css; echo 3 >notes/todo.txt; echo 4 >budget.csv
		echo first >notes/plan.md; echo 'second draft' >notes/plan.md
		rm -r site notes/todo.txt budget.csv`)
	p := openPage(t, d)

	p.goTo("Trash")
	p.expect(".row .words > div", "budget.csv", "notes", "site")
	p.see(".row", "3 items inside")
	p.inspect("trash")
	p.click(".row", "site", "Restore")
	p.see("#notice", "Restored site (4 items).")
	p.click(".row", "notes", "notes")
	p.click(".row", "todo.txt", "Restore")
	p.see(".empty", "Nothing deleted here")

	p.click(".crumbs", "", "Trash")
	p.click(".row", "budget.csv", "budget.csv")
	p.expect(".row .facts", "laptop · 2 B")

	d.Sh("echo 5 >budget.csv")
	p.goTo("Trash")
	p.click(".row", "budget.csv", "Restore")
	p.see("#notice .failed", "move it aside")
	p.inspect("refused")
	p.click("#notice", "", "Dismiss")

	p.goTo("History")
	p.click(".row", "plan.md", "notes/plan.md")
	p.see(".row", "13 BCurrent")
	p.inspect("history")
	p.click(".row", "6 B", "Restore")
	p.see(".row", "6 BCurrent")
	d.ExpectTree(movetest.Tree{"site/index.html": "1", "site/css/main.css": "2", "notes/todo.txt": "3", "notes/plan.md": "first", "budget.csv": "5"})
}

func TestRestoreAllOfALongDirectory(t *testing.T) {
	d := movetest.New(t).Start("a")
	d.Sh("mkdir scans; touch scans/{001..120}; rm scans/*")
	p := openPage(t, d)
	p.goTo("Trash")
	p.click(".row", "120 deleted items", "scans")
	p.see(".row", "100")
	p.expect(".row:last-child a", "100")
	p.click("main", "", "Show more")
	p.expect(".row:last-child a, .more", "120")
	p.goTo("Trash")
	p.click(".row", "scans", "Restore all")
	p.see(".empty", "The trash is empty")
	if left := d.Sh("ls scans | wc -l"); left != "120" {
		t.Errorf("%s files came back, want 120", left)
	}
}

func TestHostileNamesStayText(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	b := f.Join("<i>b", a)
	const (
		name    = `n=$'<img src=x onerror=alert(1)>&"+%41#?\e[2J\n\xe2\x80\xaetxt\xff'; `
		shown   = `<img src=x onerror=alert(1)>&"+%41#?\x1B[2J\nU+202Etxt\xFF`
		content = `printf '<script>alert(1)</script>\a\xe2\x81\xa6\xfe%s\n' `
	)
	a.Sh(name + `mkdir "$n"; echo 0 >"$n/$n"`)
	f.Split()
	b.Sh(name + content + `b >"$n/$n"`)
	a.Sh(name + content + `aa >"$n/$n"`)
	f.Heal()

	p := openPage(t, a)
	staysText := func(view string) {
		t.Helper()
		p.expect("main img, main script, main i, #notice img")
		if evaluate[bool](p.session, `/[\x07\x1b\u202e\u2066\ufffd]/.test(document.body.textContent)`) {
			t.Errorf("%s holds a character that cannot be seen, or lost one", view)
		}
		p.inspect("hostile-" + view)
	}
	p.see(".event", "<i>b edited "+shown+"/"+shown)
	staysText("overview")

	p.goTo("Conflicts")
	p.expect(".conflict h2", shown+"/"+shown)
	p.expect(".b .text", `<script>alert(1)</script>\x07U+2066\xFEb`)
	staysText("conflicts")
	p.click(".conflict", "", "Take the one from <i>b")
	p.see(".empty", "Nothing to resolve")

	a.Sh(name + `cmp "$n/$n" <(` + content + `b); rm -r "$n"`)
	p.goTo("Trash")
	p.click(".row", "", shown)
	p.see(".crumbs", shown)
	staysText("trash")
	p.click(".row", "", "Restore")
	p.see("#notice", "Restored "+shown+"/"+shown)

	p.goTo("History")
	p.click(".row", "", shown)
	p.see(".row", "Current")
	staysText("history")
	p.click(".row", " 2 B", "Restore")
	p.see(".row", " 2 BCurrent")
	a.Sh(name + `grep -x 0 "$n/$n"`)
}
