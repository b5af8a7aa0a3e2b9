package daemon

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/movefs/movefs/internal/control"
)

// listenForMetrics returns nil unless metrics were asked for. An address with
// no host means loopback.
func (d *daemon) listenForMetrics() (net.Listener, error) {
	address := d.Metrics
	if address == "" {
		return nil, nil
	}
	if strings.LastIndex(address, ":") <= 0 {
		address = "127.0.0.1:" + strings.TrimPrefix(address, ":")
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w\nGive --metrics a free address, such as 127.0.0.1:9464", err)
	}
	d.onClose(func() error {
		_ = listener.Close() // closed already if it was served
		return nil
	})
	return listener, nil
}

func (d *daemon) serveMetrics(listener net.Listener, s control.Service) {
	if listener == nil {
		return
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		statusCollector{s},
	)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	server := &http.Server{Handler: mux, ReadTimeout: 5 * time.Second, WriteTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // ends with Shutdown
	d.onClose(func() error { return server.Shutdown(context.Background()) })
	d.logger.Info("serving metrics", "url", "http://"+listener.Addr().String()+"/metrics")
}

// statusCollector reads a Status at each scrape. No metric names a file.
type statusCollector struct{ service control.Service }

// Describe announces nothing, since the members change.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	s, err := c.service.Status(context.Background())
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	emit := func(name, help string, value float64, labels prometheus.Labels) {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		if metric, err := prometheus.NewConstMetric(prometheus.NewDesc("movefs_"+name, help, nil, labels), kind, value); err == nil {
			out <- metric
		}
	}
	emit("build_info", "Always 1.", 1, prometheus.Labels{"version": s.Version})
	emit("sent_bytes_total", "Bytes sent to members.", float64(s.BytesSent), nil)
	emit("received_bytes_total", "Bytes received from members.", float64(s.BytesReceived), nil)
	emit("paused", "1 while sync is paused.", flag(s.Paused), nil)
	emit("conflicts", "Entries in _conflicts.", float64(s.Conflicts), nil)
	emit("problems", "Problems that movefs status reports.", float64(len(s.Problems)), nil)
	emit("pending_files", "Files whose content is still to be fetched.", float64(s.Transfer.Files), nil)
	emit("pending_bytes", "Bytes still to be fetched.", float64(s.Transfer.Bytes), nil)
	emit("unavailable_files", "Pending files that no reachable member has.", float64(s.Transfer.Unavailable), nil)
	emit("only_here_files", "Versions whose content is on no other full replica.", float64(s.OnlyHere.Files), nil)
	emit("only_here_bytes", "Bytes that are on no other full replica.", float64(s.OnlyHere.Bytes), nil)
	emit("only_copy", "1 while no reachable member will take what is only here.", flag(s.Has(control.OnlyCopy)), nil)
	emit("counting", "1 while only_here and peer_needs are older than the folder.", flag(s.Counting), nil)
	emit("state_bytes", "Disk space that the state takes.", float64(s.Disk.Used), nil)
	emit("disk_free_bytes", "Free space on the disk of the state.", float64(s.Disk.Free), nil)
	emit("disk_full", "1 while writes are refused for lack of space.", flag(s.Disk.Full), nil)
	emit("store_failed", "1 while the state is damaged, or cannot be read or written.", flag(s.StoreFailed()), nil)
	emit("cache_bytes", "Unpinned content on an on-demand device.", float64(s.Disk.Cached), nil)
	for _, peer := range s.Peers {
		labels := prometheus.Labels{"peer": peer.Name}
		emit("peer_connected", "1 while the member is connected.", flag(peer.Connected), labels)
		emit("peer_behind", "1 while the member lacks changes that this device has.", flag(peer.Behind), labels)
		emit("peer_needs_files", "Versions whose content the member has yet to fetch.", float64(peer.Needs.Files), labels)
		emit("peer_needs_bytes", "Bytes that the member has yet to fetch.", float64(peer.Needs.Bytes), labels)
		emit("peer_clock_offset_seconds", "How far the member's clock is ahead.", peer.ClockOffset, labels)
		if !peer.LastSeen.IsZero() {
			emit("peer_last_seen_timestamp_seconds", "When the member was last connected.", float64(peer.LastSeen.Unix()), labels)
		}
	}
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
