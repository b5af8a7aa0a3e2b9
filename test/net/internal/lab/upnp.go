//go:build linux

package lab

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
)

const (
	upnpService = "urn:schemas-upnp-org:service:WANIPConnection:1"

	upnpDescription = `<root xmlns="urn:schemas-upnp-org:device-1-0"><device><serviceList><service>
		<serviceType>` + upnpService + `</serviceType><controlURL>/control</controlURL></service></serviceList></device></root>`

	// One answer serves every action, since each reads only its own fields.
	upnpAnswer = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><Response>
		<NewRSIPAvailable>0</NewRSIPAvailable><NewNATEnabled>1</NewNATEnabled>
		<NewExternalIPAddress>%s</NewExternalIPAddress></Response></s:Body></s:Envelope>`
)

// MapPorts has the router grant port mappings, with as much of UPnP as that takes.
func (h *Home) MapPorts() {
	server := &httptest.Server{Config: &http.Server{Handler: http.HandlerFunc(h.serveUPnP)}}
	var searches *net.UDPConn
	h.router.Do(func() {
		inner, err := net.InterfaceByName(h.routerInside)
		check(h.t, err)
		searches, err = net.ListenMulticastUDP("udp4", inner, &net.UDPAddr{IP: net.IPv4(239, 255, 255, 250), Port: 1900})
		check(h.t, err)
		server.Listener, err = net.Listen("tcp4", h.gateway.String()+":0")
		check(h.t, err)
	})
	server.Start()
	h.t.Cleanup(server.Close)
	h.t.Cleanup(func() { _ = searches.Close() })
	go answerSearches(searches, server.URL)
}

func answerSearches(socket *net.UDPConn, location string) {
	for packet := make([]byte, maxFrameBytes); ; {
		size, client, err := socket.ReadFromUDP(packet)
		if err != nil {
			return
		}
		if search, err := http.ReadRequest(bufio.NewReader(bytes.NewReader(packet[:size]))); err == nil {
			answer := fmt.Appendf(nil, "HTTP/1.1 200 OK\r\nST: %s\r\nUSN: router\r\nLOCATION: %s\r\n\r\n", search.Header.Get("ST"), location)
			_, _ = socket.WriteToUDP(answer, client) // the client searches several times
		}
	}
}

func (h *Home) serveUPnP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet {
		_, _ = fmt.Fprint(w, upnpDescription)
		return
	}
	var mapping struct {
		Protocol string `xml:"Body>AddPortMapping>NewProtocol"`
		Outer    uint16 `xml:"Body>AddPortMapping>NewExternalPort"`
		Inner    uint16 `xml:"Body>AddPortMapping>NewInternalPort"`
	}
	if xml.NewDecoder(r.Body).Decode(&mapping) == nil && (mapping.Protocol == "TCP" || mapping.Protocol == "UDP") {
		h.router.Sh("nft add rule ip home mapped ip daddr %s %s dport %d dnat to %s:%d",
			h.outside, strings.ToLower(mapping.Protocol), mapping.Outer, h.inside, mapping.Inner)
	}
	_, _ = fmt.Fprintf(w, upnpAnswer, h.outside)
}
