package ingress

import (
	"encoding/json"
	"net"
	"net/http"
	"net/netip"
	"strings"
)

// peerHeader carries a [Client] from the ingress to the service.
const peerHeader = "Runtower-Peer"

type clientKey struct{}

// Client is who an ingress says is calling.
type Client struct {
	// ClientIP is the client's own address, never IPv4-mapped. It is zero if unknown.
	ClientIP netip.Addr `json:"client_ip"`
	// Ingress names the remote ingress that it came through. It is empty for a direct client.
	Ingress string `json:"ingress,omitempty"`
	// Labs is the most that may be shown through that ingress. Nil means no bound.
	Labs []string `json:"labs,omitzero"`
}

// Peer returns the client behind a request. It believes the ingress's word only on a Unix socket;
// on any other connection the client is whoever connected.
func Peer(r *http.Request) Client {
	if client, ok := r.Context().Value(clientKey{}).(Client); ok {
		return client
	}
	var client Client
	_, onSocket := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr)
	if onSocket && json.Unmarshal([]byte(r.Header.Get(peerHeader)), &client) == nil {
		return client
	}
	return Client{ClientIP: addressOf(r.RemoteAddr)}
}

// vouch replaces whatever the client claims about its route with what the ingress knows.
func vouch(header http.Header, client Client) {
	for name := range header {
		if claimsRoute(name) {
			delete(header, name)
		}
	}
	value, _ := json.Marshal(client) // addresses and strings always marshal
	header.Set(peerHeader, string(value))
}

func claimsRoute(name string) bool {
	name = strings.ReplaceAll(strings.ToLower(name), "_", "-")
	for _, prefix := range []string{"forwarded", "x-forwarded", "x-original-", "x-rewrite-", "runtower-"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return name == "via" || strings.HasSuffix(name, "-ip")
}
