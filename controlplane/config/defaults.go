package config

// Default returns the configuration of a workspace in which nothing is set.
func Default() Config {
	const hour = 3600
	return Config{
		UI: UI{
			Enabled:  true,
			Network:  Network{Profile: "lan_reverse_proxy", Port: 443, Hostnames: []string{}, Allowlist: Allowlist{}, DefaultDeny: true},
			TLS:      TLS{Mode: TLSSelfSigned, RotateLeafOnStart: true},
			Security: Security{AllowedExtensions: []string{".json", ".jsonl", ".parquet", ".txt", ".html", ".md", ".csv"}},
			Sessions: Sessions{IdleTimeoutSeconds: 1200, SameSite: "strict"},
			Limits:   Limits{MaxConcurrentRuns: 1, MaxConcurrentExports: 2},
			Tower:    Tower{StuckBuiltSeconds: hour, StuckRunningSeconds: 2 * hour},
		},
		Auth: Auth{
			Provider: ProviderLocal,
			OIDC:     OIDC{Scopes: []string{"profile", "email"}, GroupsClaim: "groups", UsernameClaim: "preferred_username", Label: "single sign-on"},
			GitHub:   GitHub{BaseURL: "https://github.com", APIURL: "https://api.github.com"},
			Mappings: []Mapping{},
			Admins:   []string{},
		},
		Gateway: Gateway{
			Enabled:          true,
			Ports:            GatewayPorts{GRPC: 4317, HTTP: 4318},
			MTLS:             MTLS{Required: true},
			MaxInflightBytes: 256 << 20,
			Retention:        Retention{MaxBytes: 10 << 30, MaxAgeSeconds: 7 * 24 * hour},
			Forward:          Forward{Protocol: "grpc", Headers: map[string]string{}},
		},
		Runs:         Runs{OnDrift: OnDriftContinue, AllowDriftOverride: true},
		Orchestrator: Orchestrator{MaxParallel: 4, GraceSeconds: 10, MaxOutputBytes: 64 << 20},
		Storage:      Storage{MinFreeBytes: 256 << 20},
		Log:          Log{Level: "info", Format: "text"},
	}
}
