package config

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

// Allowlist holds IP addresses and CIDR ranges, as the operator wrote them.
type Allowlist []string

// Prefixes returns the entries as ranges. An IPv4-mapped entry becomes IPv4.
func (a Allowlist) Prefixes() []netip.Prefix {
	prefixes := make([]netip.Prefix, 0, len(a))
	for _, entry := range a {
		if prefix, err := parseEntry(entry); err == nil {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

func parseEntry(entry string) (netip.Prefix, error) {
	entry = strings.TrimSpace(entry)
	prefix, err := netip.ParsePrefix(entry)
	if addr, addrErr := netip.ParseAddr(entry); addrErr == nil && addr.Zone() == "" {
		prefix, err = netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	if err != nil {
		return prefix, fmt.Errorf("%s is not an IP address or a CIDR range; write it like 192.0.2.7, 10.0.0.0/8 or 2001:db8::/32", strictyaml.Quote(entry))
	}
	const mappedBits = 96
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return prefix.Masked(), nil
}
