package config

import "time"

// Config is the effective configuration. Its json tags spell the keys, and
// docs/configuration.md explains each. Paths are absolute, or empty if unset.
// Its slices and maps are shared: do not change them.
type Config struct {
	UI           UI           `json:"ui"`
	Auth         Auth         `json:"auth"`
	Gateway      Gateway      `json:"otel_gateway"`
	Runs         Runs         `json:"runs"`
	Orchestrator Orchestrator `json:"orchestrator"`
	Storage      Storage      `json:"storage"`
	Log          Log          `json:"log"`
	TestMode     TestMode     `json:"test_mode"`
}

// UI configures the console and its API.
type UI struct {
	Enabled  bool     `json:"enabled"`
	Network  Network  `json:"network"`
	TLS      TLS      `json:"tls"`
	Security Security `json:"security"`
	Sessions Sessions `json:"sessions"`
	Limits   Limits   `json:"limits"`
	Exports  Exports  `json:"exports"`
	Tower    Tower    `json:"tower"`
}

// Network configures the ingress.
type Network struct {
	Profile string `json:"profile"`
	// Bind is the listen address; empty means every address.
	Bind string `json:"bind"`
	// Port 0 means any free port.
	Port int `json:"port"`
	// HTTPPort 0 means off.
	HTTPPort      int           `json:"http_port"`
	Hostnames     []string      `json:"hostnames"`
	Allowlist     Allowlist     `json:"allowlist"`
	DefaultDeny   bool          `json:"default_deny"`
	RemoteIngress RemoteIngress `json:"remote_ingress"`
}

// RemoteIngress configures the listener for edge hosts.
type RemoteIngress struct {
	// Port is a UDP port; 0 means off.
	Port int `json:"port"`
}

// The values of [TLS.Mode].
const (
	TLSSelfSigned = "self_signed_ca"
	TLSProvided   = "provided"
)

// TLS configures the console's certificate.
type TLS struct {
	Mode              string `json:"mode"`
	RotateLeafOnStart bool   `json:"rotate_leaf_on_start"`
	CertPath          string `json:"cert_path"`
	KeyPath           string `json:"key_path"`
	// CAPath is reserved and always empty.
	CAPath string `json:"ca_path"`
}

// Security configures what artifacts may be disclosed.
type Security struct {
	AllowQuarantineAccess bool `json:"allow_quarantine_access"`
	// AllowedExtensions are in lower case and start with a dot.
	AllowedExtensions []string `json:"allowed_extensions"`
}

// Sessions configures login sessions.
type Sessions struct {
	IdleTimeoutSeconds int `json:"idle_timeout_seconds"`
	// SameSite is "strict" or "lax".
	SameSite string `json:"same_site"`
}

// IdleTimeout returns IdleTimeoutSeconds as a duration.
func (s Sessions) IdleTimeout() time.Duration {
	return time.Duration(s.IdleTimeoutSeconds) * time.Second
}

// Limits bounds work at once.
type Limits struct {
	MaxConcurrentRuns    int `json:"max_concurrent_runs"`
	MaxConcurrentExports int `json:"max_concurrent_exports"`
}

// Exports says what an export may be asked to include.
type Exports struct {
	AllowQuarantine     bool `json:"allow_quarantine"`
	AllowBinaryEvidence bool `json:"allow_binary_evidence"`
}

// Tower says when a run counts as stuck.
type Tower struct {
	StuckBuiltSeconds   int `json:"stuck_built_seconds"`
	StuckRunningSeconds int `json:"stuck_running_seconds"`
}

// The values of [Runs.OnDrift].
const (
	OnDriftContinue = "continuation_run"
	OnDriftDeny     = "deny"
)

// Runs is the policy for resuming in a lab that has changed.
type Runs struct {
	OnDrift            string `json:"on_drift"`
	AllowDriftOverride bool   `json:"allow_drift_override"`
}

// Orchestrator configures how verbs run.
type Orchestrator struct {
	// Command is an absolute path or a name on PATH; empty means the bundled one.
	Command        string `json:"command"`
	MaxParallel    int    `json:"max_parallel"`
	LocalUser      string `json:"local_user"`
	GraceSeconds   int    `json:"grace_seconds"`
	MaxOutputBytes int64  `json:"max_output_bytes"`
	// KnownHosts is a path; empty means known_hosts in the state directory.
	KnownHosts string `json:"known_hosts"`
}

// Storage protects the workspace's disk.
type Storage struct {
	MinFreeBytes int64 `json:"min_free_bytes"`
}

// Log configures the appliance's own log.
type Log struct {
	// Level is "debug", "info", "warn" or "error".
	Level string `json:"level"`
	// Format is "text" or "json".
	Format string `json:"format"`
}

// TestMode makes ids and audit times repeatable.
type TestMode struct {
	// Seed turns the mode on unless it is empty.
	Seed string `json:"seed"`
}
