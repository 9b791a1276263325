package tlsca

import (
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
)

// HostNames lists what clients may call this host: localhost, the loopback addresses, the host's
// own name and addresses, and extra. The result is in lower case, sorted and without repeats.
func HostNames(extra ...string) []string {
	names := append([]string{"localhost", "127.0.0.1", "::1"}, extra...)
	if host, err := os.Hostname(); err == nil && isDNSName(host) {
		short, _, _ := strings.Cut(host, ".")
		names = append(names, host, short, short+".local")
	}
	addrs, _ := net.InterfaceAddrs() // without them, loopback and the configured names still work
	for _, addr := range addrs {
		if network, ok := addr.(*net.IPNet); ok && !network.IP.IsLinkLocalUnicast() {
			names = append(names, network.IP.String())
		}
	}
	return normalise(names)
}

func normalise(names []string) []string {
	out := make([]string, len(names))
	for i, name := range names {
		out[i] = strings.ToLower(strings.TrimSuffix(strings.Trim(name, "[]"), "."))
		if addr, err := netip.ParseAddr(out[i]); err == nil {
			out[i] = addr.Unmap().WithZone("").String()
		}
	}
	slices.Sort(out)
	return slices.Compact(out)
}

func isDNSName(name string) bool {
	return !slices.ContainsFunc(strings.Split(strings.ToLower(name), "."), func(label string) bool {
		return label == "" || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") != ""
	})
}
