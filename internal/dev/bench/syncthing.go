package main

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"text/template"
)

// syncthingConfig keeps an instance on loopback, with every kind of outside
// contact off. It watches with the shortest delay that this version allows.
const syncthingConfig = `<configuration version="35">
  <folder id="bench" path="{{html .Self.Dir}}" fsWatcherEnabled="true" fsWatcherDelayS="1" rescanIntervalS="3600">
    {{range .All}}<device id="{{.ID}}"/>{{end}}
    <caseSensitiveFS>true</caseSensitiveFS>
    <maxConcurrentWrites>16</maxConcurrentWrites>
    <pullerPauseS>1</pullerPauseS>
    <scanProgressIntervalS>-1</scanProgressIntervalS>
  </folder>
  {{range .All}}<device id="{{.ID}}" compression="metadata"><address>tcp://127.0.0.1:{{.Port}}</address></device>{{end}}
  <gui enabled="true"><address>127.0.0.1:{{.Self.APIPort}}</address><apikey>{{.Self.APIKey}}</apikey></gui>
  <options>
    <listenAddress>tcp://127.0.0.1:{{.Self.Port}}</listenAddress>
    <reconnectionIntervalS>5</reconnectionIntervalS>
    <setLowPriority>false</setLowPriority>
    <startBrowser>false</startBrowser>
    <globalAnnounceEnabled>false</globalAnnounceEnabled>
    <localAnnounceEnabled>false</localAnnounceEnabled>
    <announceLANAddresses>false</announceLANAddresses>
    <relaysEnabled>false</relaysEnabled>
    <natEnabled>false</natEnabled>
    <stunKeepaliveStartS>0</stunKeepaliveStartS>
    <urAccepted>-1</urAccepted>
    <urURL></urURL>
    <crashReportingEnabled>false</crashReportingEnabled>
    <crashReportingURL></crashReportingURL>
    <autoUpgradeIntervalH>0</autoUpgradeIntervalH>
    <releasesURL></releasesURL>
  </options>
</configuration>
`

type syncthing struct {
	ID, Dir, APIKey string
	Port, APIPort   int
	home            string
	process         *exec.Cmd
}

type syncthingPair struct {
	*bench
	all [2]*syncthing
}

func (b *bench) newSyncthingPair() syncthingPair {
	p := syncthingPair{bench: b}
	for i, name := range []string{"a", "b"} {
		s := &syncthing{Dir: b.path(name), home: b.path(name + ".home"), APIKey: rand.Text(), Port: b.freePort(), APIPort: b.freePort()}
		check(os.MkdirAll(filepath.Join(s.Dir, ".stfolder"), 0o755))
		generated := b.run("sh", "-c", `syncthing generate --home="$0" --no-default-folder --skip-port-probing 2>&1`, s.home)
		s.ID = regexp.MustCompile(`\w{7}(-\w{7}){7}`).FindString(generated)
		p.all[i] = s
	}
	for _, s := range p.all {
		p.start(s)
	}
	b.until("Syncthing to connect", func() bool {
		var reply struct {
			Connections map[string]struct{ Connected bool }
		}
		return p.all[1].get("system/connections", &reply) == nil && reply.Connections[p.all[0].ID].Connected
	})
	return p
}

func (p syncthingPair) start(s *syncthing) {
	config := must(os.Create(filepath.Join(s.home, "config.xml")))
	check(template.Must(template.New("").Parse(syncthingConfig)).Execute(config, struct {
		Self *syncthing
		All  [2]*syncthing
	}{s, p.all}))
	check(config.Close())
	s.process = exec.Command("syncthing", "serve", "--home="+s.home, "--no-browser", "--no-restart", "--no-upgrade")
	s.process.Env = []string{"HOME=" + s.home, "PATH=" + os.Getenv("PATH")}
	check(s.process.Start())
	p.cleanups = append(p.cleanups, func() {
		_ = s.process.Process.Signal(syscall.SIGTERM) // it may have ended already
		_ = s.process.Wait()
	})
}

func (s *syncthing) get(route string, reply any) error {
	request := must(http.NewRequest(http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d/rest/%s", s.APIPort, route), nil))
	request.Header.Set("X-API-Key", s.APIKey)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return json.NewDecoder(response.Body).Decode(reply)
}

func (p syncthingPair) dirs() (string, string) { return p.all[0].Dir, p.all[1].Dir }

func (p syncthingPair) traffic() int64 {
	var reply struct {
		Total struct{ InBytesTotal, OutBytesTotal int64 }
	}
	check(p.all[1].get("system/connections", &reply))
	return reply.Total.InBytesTotal + reply.Total.OutBytesTotal
}

// pids returns the workers, which the processes started only monitor.
func (p syncthingPair) pids() (pids []int) {
	for _, s := range p.all {
		pid := s.process.Process.Pid
		for _, list := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))) {
			_, _ = fmt.Sscan(string(must(os.ReadFile(list))), &pid) // most threads have no child
		}
		pids = append(pids, pid)
	}
	return pids
}

// awaitContent waits until the second device holds that much, and needs nothing.
func (p syncthingPair) awaitContent(want totals) {
	p.until("Syncthing to finish", func() bool {
		var s struct{ LocalFiles, LocalBytes, NeedTotalItems int64 }
		check(p.all[1].get("db/status?folder=bench", &s))
		return s.LocalFiles == want.files && s.LocalBytes >= want.bytes && s.NeedTotalItems == 0
	})
}

func (p syncthingPair) awaitMove(want totals) { p.awaitContent(want) }
