package config

import (
	"errors"
	"fmt"
)

// checkCombinations refuses values that are each fine but do not go together.
// place says where a key was set.
func (c *Config) checkCombinations(place func(key string) string) error {
	var faults []error
	fail := func(key, format string, args ...any) {
		faults = append(faults, fmt.Errorf("%s: %s: %s", place(key), key, fmt.Sprintf(format, args...)))
	}
	needs := func(applies bool, key string, others ...string) {
		for _, other := range others {
			if applies && c.field(other).IsZero() {
				fail(key, "this also needs %s", other)
			}
		}
	}
	provided := c.UI.TLS.Mode == TLSProvided
	needs(provided, "ui.tls.mode", "ui.tls.cert_path", "ui.tls.key_path")
	for _, key := range []string{"ui.tls.cert_path", "ui.tls.key_path"} {
		if !provided && !c.field(key).IsZero() {
			fail(key, "this would be ignored; set ui.tls.mode to provided, or remove it")
		}
	}
	needs(c.Auth.MFA.Enabled, "auth.mfa.enabled", "auth.mfa.method")
	needs(c.Auth.Provider == ProviderOIDC, "auth.provider", "auth.oidc.issuer", "auth.oidc.client_id")
	needs(c.Auth.Provider == ProviderGitHub, "auth.provider", "auth.github.client_id", "auth.github.client_secret_path")
	for _, pair := range [][2]string{
		{"otel_gateway.mtls.server_cert_path", "otel_gateway.mtls.server_key_path"},
		{"otel_gateway.forward.cert_path", "otel_gateway.forward.key_path"},
	} {
		needs(!c.field(pair[0]).IsZero(), pair[0], pair[1])
		needs(!c.field(pair[1]).IsZero(), pair[1], pair[0])
	}
	if forward := c.Gateway.Forward; forward.Insecure && forward.CAPath+forward.CertPath != "" {
		fail("otel_gateway.forward.insecure", "this turns TLS off, so the certificates beside it would be ignored; remove one or the other")
	}
	return errors.Join(faults...)
}
