package ui_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// object is a JSON object of the WebDriver protocol.
type object = map[string]any

// session is a headless Chromium, driven through chromedriver.
type session struct {
	t   *testing.T
	url string
}

func newSession(t *testing.T) *session {
	t.Helper()
	movetest.NeedTools(t, "chromium", "chromedriver")
	chromium, _ := exec.LookPath("chromium") // just found
	// Not t.TempDir: the test's name would make Chromium's socket paths too long.
	home, err := os.MkdirTemp("", "movefs-browser-")
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(home) }) // a dying browser may still write there

	s := &session{t: t, url: startDriver(t, home) + "/session"}
	var created struct{ SessionID string }
	s.must("POST", "", object{"capabilities": object{"alwaysMatch": object{
		"goog:chromeOptions": object{"binary": chromium, "args": chromiumFlags(home)},
		"goog:loggingPrefs":  object{"browser": "SEVERE"},
	}}}, &created)
	s.url += "/" + created.SessionID
	t.Cleanup(func() { _ = s.call("DELETE", "", object{}, nil) }) // else it is killed with the driver
	return s
}

func chromiumFlags(home string) []string {
	flags := []string{
		"--headless", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run", "--hide-scrollbars",
		"--user-data-dir=" + filepath.Join(home, "profile"),
		// These keep it off the network.
		"--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if os.Geteuid() == 0 { // Chromium refuses to sandbox root
		flags = append(flags, "--no-sandbox")
	}
	return flags
}

var driverPort = regexp.MustCompile(`started successfully on port (\d+)\.`)

func startDriver(t *testing.T, home string) (url string) {
	t.Helper()
	output, err := os.Create(filepath.Join(home, "driver.log"))
	check(t, err)
	defer output.Close()
	driver := exec.Command("chromedriver", "--port=0")
	driver.Env = append(os.Environ(), "HOME="+home, "TMPDIR="+home)
	driver.Stdout, driver.Stderr, driver.SysProcAttr = output, output, &syscall.SysProcAttr{Setpgid: true}
	check(t, driver.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-driver.Process.Pid, syscall.SIGKILL) // its group, which holds the browser
		_ = driver.Wait()
	})
	movetest.Eventually(t, "chromedriver to listen", func() bool {
		said, err := os.ReadFile(output.Name())
		check(t, err)
		if port := driverPort.FindSubmatch(said); port != nil {
			url = "http://127.0.0.1:" + string(port[1])
		}
		return url != ""
	})
	return url
}

// call sends one command, and decodes its value into result unless that is nil.
func (s *session) call(method, path string, arguments object, result any) error {
	body, err := json.Marshal(arguments)
	if err != nil {
		return err
	}
	request, err := http.NewRequest(method, s.url+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := (&http.Client{Timeout: movetest.Patience}).Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var answer struct{ Value json.RawMessage }
	switch err := json.NewDecoder(response.Body).Decode(&answer); {
	case err != nil:
		return err
	case response.StatusCode != http.StatusOK:
		return fmt.Errorf("%s %s: %.400s", method, path, answer.Value)
	case result == nil:
		return nil
	}
	return json.Unmarshal(answer.Value, result)
}

func (s *session) must(method, path string, arguments object, result any) {
	s.t.Helper()
	check(s.t, s.call(method, path, arguments, result))
}

// devTools sends a command of Chromium's own protocol.
func (s *session) devTools(command string, parameters object, result any) {
	s.t.Helper()
	s.must("POST", "/goog/cdp/execute", object{"cmd": command, "params": parameters}, result)
}

// evaluate returns the value of a JavaScript expression.
func evaluate[T any](s *session, expression string, arguments ...string) (value T) {
	s.t.Helper()
	s.must("POST", "/execute/sync", object{"script": "return " + expression, "args": append([]string{}, arguments...)}, &value)
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
