package ingress

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const recheckEvery = time.Second

type httpsPortKey struct{}

// gate lets a request from a TCP client through to next if its address and Host are allowed.
func (s *Server) gate(next func(http.ResponseWriter, *http.Request, Client)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		client := Client{ClientIP: addressOf(r.RemoteAddr)}
		s.limitBodyTime(w, r)
		switch {
		case !s.allows(client):
			forbid(w, r)
		case !s.knowsHost(r.Host):
			s.refuse(w, r, unknownHost, s.opts.NewID())
		default:
			next(w, r, client)
		}
	})
}

// Relay serves a request for which a remote ingress has vouched, and which the caller has verified.
// The allowlist and the limits apply to client as to any other, except that being localhost earns
// it nothing. The Host is that ingress's business. client.Ingress must not be empty.
func (s *Server) Relay(w http.ResponseWriter, r *http.Request, client Client) {
	client.ClientIP = client.ClientIP.Unmap().WithZone("")
	if client.Ingress == "" || !s.allows(client) {
		forbid(w, r)
		return
	}
	s.limitBodyTime(w, r)
	// Only under a net/http server does the proxy abort a response that its service cut short.
	// Elsewhere it would pass half a download off as whole.
	s.forward(w, r.WithContext(context.WithValue(r.Context(), http.ServerContextKey, s.secure)), client)
}

func (s *Server) allows(client Client) bool {
	if client.Ingress == "" {
		return Allowed(client.ClientIP, s.opts.Allowlist())
	}
	return listed(client.ClientIP, s.opts.Allowlist())
}

// Allowed reports whether a client that connects directly from addr gets past allowlist:
// it does if it is 127.0.0.1 or ::1, or inside an entry. An IPv4-mapped address or entry
// counts as the IPv4 one.
func Allowed(addr netip.Addr, allowlist []netip.Prefix) bool {
	addr = addr.Unmap().WithZone("")
	return addr == netip.AddrFrom4([4]byte{127, 0, 0, 1}) || addr == netip.IPv6Loopback() || listed(addr, allowlist)
}

func listed(addr netip.Addr, allowlist []netip.Prefix) bool {
	const mappedBits = 96
	return slices.ContainsFunc(allowlist, func(entry netip.Prefix) bool {
		if entry.Addr().Is4In6() && entry.Bits() >= mappedBits {
			entry = netip.PrefixFrom(entry.Addr().Unmap(), entry.Bits()-mappedBits)
		}
		return entry.Contains(addr)
	})
}

// whileAllowed returns a context that ends when the client drops off the allowlist.
func (s *Server) whileAllowed(ctx context.Context, client Client) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	timer := time.AfterFunc(recheckEvery, func() {
		defer cancel()
		for s.allows(client) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(recheckEvery):
			}
		}
	})
	return ctx, func() {
		timer.Stop()
		cancel()
	}
}

// knowsHost is the defence against DNS rebinding.
func (s *Server) knowsHost(hostport string) bool {
	host := canonicalHost((&url.URL{Host: hostport}).Hostname())
	_, parent, _ := strings.Cut(host, ".")
	return host != "" && slices.ContainsFunc(s.opts.Hosts(), func(known string) bool {
		known = canonicalHost(known)
		return known == host || known == "*."+parent
	})
}

func canonicalHost(host string) string {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.Unmap().WithZone("").String()
	}
	return strings.ToLower(strings.TrimSuffix(host, "."))
}

// redirect is all that the plain-HTTP port does.
func (s *Server) redirect(w http.ResponseWriter, r *http.Request, client Client) {
	if r.URL.Path == "/healthz" && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
		s.health(w, r, client)
		return
	}
	port, _ := r.Context().Value(httpsPortKey{}).(int)
	host := net.JoinHostPort((&url.URL{Host: r.Host}).Hostname(), strconv.Itoa(port))
	target := url.URL{
		Scheme: "https", Host: strings.TrimSuffix(host, ":443"),
		Path: r.URL.Path, RawPath: r.URL.RawPath, RawQuery: r.URL.RawQuery,
	}
	http.Redirect(w, r, target.String(), http.StatusPermanentRedirect)
}

func (s *Server) health(w http.ResponseWriter, r *http.Request, client Client) {
	switch {
	case s.opts.Health == nil:
		s.forward(w, r, client)
	case s.opts.Health() != nil:
		s.refuse(w, r, unavailable, s.opts.NewID())
	default:
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"status":"ok"}`+"\n")
	}
}

// addressOf returns the zero address, which no allowlist holds, if hostport has none.
func addressOf(hostport string) netip.Addr {
	addrPort, _ := netip.ParseAddrPort(hostport)
	return addrPort.Addr().Unmap().WithZone("")
}
