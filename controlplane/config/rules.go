package config

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/runbundle/inventory"
)

// rule checks the value of one key, and may put it in its usual form.
type rule func(value reflect.Value) error

const (
	year         = 366 * 24 * 3600
	maxBytes     = 1 << 53
	maxAllowlist = 1000
)

var (
	hostName   = regexp.MustCompile(`^[A-Za-z0-9_]([A-Za-z0-9_.-]{0,251}[A-Za-z0-9])?$`)
	extension  = regexp.MustCompile(`^\.[a-z0-9_-]{1,16}$`)
	headerName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)
)

var rules = map[string]rule{
	"ui.network.profile":                     oneOf("lan_reverse_proxy"),
	"ui.network.bind":                        optional(host),
	"ui.network.port":                        between(0, 65535),
	"ui.network.http_port":                   between(0, 65535),
	"ui.network.hostnames":                   each(host),
	"ui.network.allowlist":                   allowlist,
	"ui.network.default_deny":                alwaysTrue("list who may connect in ui.network.allowlist"),
	"ui.network.remote_ingress.port":         between(0, 65535),
	"ui.tls.mode":                            oneOf(TLSSelfSigned, TLSProvided),
	"ui.tls.ca_path":                         optional(reserved("put intermediate certificates after the leaf in ui.tls.cert_path")),
	"ui.security.allowed_extensions":         each(fileExtension),
	"ui.sessions.idle_timeout_seconds":       between(1, 30*24*3600),
	"ui.sessions.same_site":                  oneOf("strict", "lax"),
	"ui.limits.max_concurrent_runs":          between(1, 1000),
	"ui.limits.max_concurrent_exports":       between(1, 1000),
	"ui.tower.stuck_built_seconds":           between(1, year),
	"ui.tower.stuck_running_seconds":         between(1, year),
	"auth.provider":                          oneOf(ProviderLocal, ProviderOIDC, ProviderGitHub),
	"auth.mfa.method":                        optional(oneOf("totp")),
	"auth.oidc.issuer":                       optional(secureURL),
	"auth.oidc.redirect_url":                 optional(secureURL),
	"auth.github.redirect_url":               optional(secureURL),
	"auth.github.base_url":                   secureURL,
	"auth.github.api_url":                    secureURL,
	"auth.mappings":                          each(mapping),
	"otel_gateway.bind":                      optional(host),
	"otel_gateway.ports.grpc":                between(0, 65535),
	"otel_gateway.ports.http":                between(0, 65535),
	"otel_gateway.mtls.required":             alwaysTrue("issue each sender a certificate with runtower-cert"),
	"otel_gateway.max_inflight_bytes":        between(1<<20, maxBytes),
	"otel_gateway.retention.max_bytes":       between(1, maxBytes),
	"otel_gateway.retention.max_age_seconds": between(1, 100*year),
	"otel_gateway.forward.protocol":          oneOf("grpc", "http"),
	"otel_gateway.forward.headers":           headers,
	"runs.on_drift":                          oneOf(OnDriftContinue, OnDriftDeny),
	"orchestrator.max_parallel":              between(1, 1024),
	"orchestrator.grace_seconds":             between(1, 3600),
	"orchestrator.max_output_bytes":          between(1, maxBytes),
	"storage.min_free_bytes":                 between(0, maxBytes),
	"log.level":                              oneOf("debug", "info", "warn", "error"),
	"log.format":                             oneOf("text", "json"),
}

func between(least, most int64) rule {
	return func(value reflect.Value) error {
		if value.Int() < least || value.Int() > most {
			return fmt.Errorf("%d is out of range; use %d to %d", value.Int(), least, most)
		}
		return nil
	}
}

func oneOf(choices ...string) rule {
	return func(value reflect.Value) error {
		lower := strings.ToLower(value.String())
		if !slices.Contains(choices, lower) {
			return fmt.Errorf("%s is not supported; use %s", strictyaml.Quote(value.String()), strings.Join(choices, " or "))
		}
		value.SetString(lower)
		return nil
	}
}

func optional(check rule) rule {
	return func(value reflect.Value) error {
		if value.IsZero() {
			return nil
		}
		return check(value)
	}
}

func each(check rule) rule {
	return func(list reflect.Value) error {
		for i := range list.Len() {
			if err := check(list.Index(i)); err != nil {
				return err
			}
		}
		return nil
	}
}

func alwaysTrue(instead string) rule {
	return func(value reflect.Value) error {
		if !value.Bool() {
			return errors.New("this cannot be turned off; " + instead)
		}
		return nil
	}
}

func reserved(instead string) rule {
	return func(reflect.Value) error { return errors.New("this key is reserved and must be null; " + instead) }
}

func host(value reflect.Value) error {
	name := strings.Trim(value.String(), "[]")
	if _, err := netip.ParseAddr(name); err != nil && !hostName.MatchString(name) {
		return fmt.Errorf("%s is not a host name or an IP address; leave out any scheme, port or wildcard", strictyaml.Quote(value.String()))
	}
	value.SetString(name)
	return nil
}

func allowlist(list reflect.Value) error {
	if list.Len() > maxAllowlist {
		return fmt.Errorf("it has more than %d entries; use CIDR ranges", maxAllowlist)
	}
	return each(func(entry reflect.Value) error {
		entry.SetString(strings.TrimSpace(entry.String()))
		_, err := parseEntry(entry.String())
		return err
	})(list)
}

func fileExtension(value reflect.Value) error {
	if value.SetString(strings.ToLower(value.String())); !extension.MatchString(value.String()) {
		return fmt.Errorf(`%s is not a file extension; write it like ".json"`, strictyaml.Quote(value.String()))
	}
	return nil
}

// secureURL takes plain HTTP only on loopback, where nobody can listen in.
func secureURL(value reflect.Value) error {
	parsed, err := url.Parse(value.String())
	if err == nil && parsed.Host != "" {
		addr, _ := netip.ParseAddr(parsed.Hostname()) // a name gives the zero address
		if parsed.Scheme == "https" || parsed.Scheme == "http" && (addr.IsLoopback() || parsed.Hostname() == "localhost") {
			return nil
		}
	}
	return fmt.Errorf("%s is not an https:// URL", strictyaml.Quote(value.String()))
}

func mapping(value reflect.Value) error {
	m, _ := reflect.TypeAssert[Mapping](value)
	switch {
	case m.Group == "":
		return errors.New("each mapping needs a group")
	case !slices.Contains([]string{"viewer", "operator", "admin"}, m.Role):
		return fmt.Errorf("the role of group %q must be viewer, operator or admin", m.Group)
	case m.Labs != nil && len(m.Labs) == 0:
		return fmt.Errorf("the labs of group %q are empty; list some, or leave labs out for every lab", m.Group)
	}
	for _, lab := range m.Labs {
		if !inventory.ValidName(lab) {
			return fmt.Errorf("%q cannot name a lab; list labs by name, or leave labs out for every lab", lab)
		}
	}
	return nil
}

// headers never quotes a value, which may be a credential.
func headers(value reflect.Value) error {
	for name, text := range value.Seq2() {
		if !headerName.MatchString(name.String()) || strings.ContainsAny(text.String(), "\r\n\x00") {
			return errors.New("each header needs a plain name and a value on one line")
		}
	}
	return nil
}
