// Package ui_test uses the web page of real daemons, in Chromium.
package ui_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var screenshots = flag.String("screenshots", "", "write pictures of the page into this `directory`")

func TestMain(m *testing.M) { movetest.Main(m) }

// WebDriver's names for keys.
const (
	tabKey   = "\ue004"
	enterKey = "\ue007"
)

// page does what a person does with the page. Places on it are CSS selectors.
type page struct{ *session }

// look is a screen and a colour scheme.
type look struct {
	name, scheme  string
	width, height int
}

var (
	light = look{"light", "light", 1000, 700}
	dark  = look{"dark", "dark", 1000, 700}
	phone = look{"phone", "light", 360, 740}
)

func openPage(t *testing.T, d *movetest.Device) page {
	t.Helper()
	p := page{newSession(t)}
	t.Cleanup(p.checkConsole)
	p.wear(light)
	p.must("POST", "/url", object{"url": d.CLI("ui")}, nil)
	p.see("nav", "Overview")
	return p
}

// checkConsole fails the test for a script's error or a breach of the content policy.
func (p page) checkConsole() {
	var entries []struct{ Source, Message string }
	p.must("POST", "/se/log", object{"type": "browser"}, &entries)
	for _, entry := range entries {
		if entry.Source != "network" || !strings.Contains(entry.Message, "/api/") { // the page reports those
			p.t.Errorf("the browser's console says: %s", entry.Message)
		}
	}
	if p.t.Failed() {
		p.t.Logf("the page shows:\n%s", p.texts("body"))
	}
}

func (p page) wear(l look) {
	p.t.Helper()
	p.devTools("Emulation.setDeviceMetricsOverride", object{"width": l.width, "height": l.height, "deviceScaleFactor": 1, "mobile": l == phone}, nil)
	p.devTools("Emulation.setEmulatedMedia", object{"features": []object{{"name": "prefers-color-scheme", "value": l.scheme}}}, nil)
}

func (p page) texts(place string) []string {
	p.t.Helper()
	return evaluate[[]string](p.session, "[...document.querySelectorAll(arguments[0])].map(e => e.textContent)", place)
}

// see waits for a place to show some text.
func (p page) see(place, text string) {
	p.t.Helper()
	movetest.Eventually(p.t, place+" to show "+text, func() bool {
		return slices.ContainsFunc(p.texts(place), func(shown string) bool { return strings.Contains(shown, text) })
	})
}

// expect waits for the elements at a place to show exactly these texts.
func (p page) expect(place string, texts ...string) {
	p.t.Helper()
	var shown []string
	defer func() {
		if !slices.Equal(shown, texts) {
			p.t.Logf("%s shows %q, want %q", place, shown, texts)
		}
	}()
	movetest.Eventually(p.t, place, func() bool {
		shown = p.texts(place)
		return slices.Equal(shown, texts)
	})
}

// click uses the mouse on the link or button with a label, in the place that shows some text.
func (p page) click(place, text, label string) {
	p.t.Helper()
	const find = `[...document.querySelectorAll(arguments[0])].filter(e => e.textContent.includes(arguments[1]))
		.flatMap(e => [...e.querySelectorAll("a, button")]).find(e => e.textContent.startsWith(arguments[2]))`
	movetest.Eventually(p.t, "a click on "+label, func() bool {
		p.awaitIdle()
		for _, id := range evaluate[map[string]string](p.session, find, place, text, label) {
			return p.call("POST", "/element/"+id+"/click", object{}, nil) == nil
		}
		return false
	})
	p.awaitIdle()
}

func (p page) awaitIdle() {
	p.t.Helper()
	p.expect("[aria-busy], .loading")
}

func (p page) goTo(view string) {
	p.t.Helper()
	p.click("header nav", "", view)
	p.see("header [aria-current]", view)
	p.awaitIdle()
}

func (p page) press(keys string) {
	p.t.Helper()
	var strokes []object
	for _, key := range keys {
		strokes = append(strokes, object{"type": "keyDown", "value": string(key)}, object{"type": "keyUp", "value": string(key)})
	}
	p.must("POST", "/actions", object{"actions": []object{{"type": "key", "id": "keyboard", "actions": strokes}}}, nil)
}

// focused returns the label of what has the focus.
func (p page) focused() string {
	p.t.Helper()
	return evaluate[string](p.session, "document.activeElement.ariaLabel ?? document.activeElement.textContent")
}

// tabTo presses Tab until the focus is on a label.
func (p page) tabTo(label string) {
	p.t.Helper()
	p.awaitIdle()
	for range 40 {
		if p.press(tabKey); strings.HasPrefix(p.focused(), label) && len(p.texts(":focus-visible")) == 1 {
			return
		}
	}
	p.t.Fatalf("Tab never reaches %q", label)
}

// inspect checks that the page fits each screen, and takes its picture if asked to.
func (p page) inspect(name string) {
	p.t.Helper()
	for _, l := range []look{dark, phone, light} {
		p.wear(l)
		if width := evaluate[int](p.session, "document.documentElement.scrollWidth"); width > l.width {
			p.t.Errorf("%s is %d pixels wide on a screen of %d", name, width, l.width)
		}
		if *screenshots != "" {
			p.photograph(name+"-"+l.name+".png", l)
		}
	}
}

func (p page) photograph(file string, l look) {
	p.t.Helper()
	whole := object{"x": 0, "y": 0, "scale": 1, "width": l.width, "height": evaluate[int](p.session, "document.documentElement.scrollHeight")}
	var picture struct{ Data []byte }
	p.devTools("Page.captureScreenshot", object{"clip": whole, "captureBeyondViewport": true}, &picture)
	check(p.t, os.WriteFile(filepath.Join(*screenshots, file), picture.Data, 0o644))
}
