package config

// Gateway configures the OTLP gateway.
type Gateway struct {
	Enabled bool `json:"enabled"`
	// Bind is the listen address; empty means every address.
	Bind             string       `json:"bind"`
	Ports            GatewayPorts `json:"ports"`
	MTLS             MTLS         `json:"mtls"`
	MaxInflightBytes int64        `json:"max_inflight_bytes"`
	Retention        Retention    `json:"retention"`
	Forward          Forward      `json:"forward"`
}

// GatewayPorts are the gateway's ports. 0 means any free port.
type GatewayPorts struct {
	GRPC int `json:"grpc"`
	HTTP int `json:"http"`
}

// MTLS names the operator's own certificates. Empty paths mean Runtower's.
type MTLS struct {
	// Required is always true.
	Required       bool   `json:"required"`
	CAPath         string `json:"ca_path"`
	ServerCertPath string `json:"server_cert_path"`
	ServerKeyPath  string `json:"server_key_path"`
}

// Retention bounds the spool.
type Retention struct {
	MaxBytes      int64 `json:"max_bytes"`
	MaxAgeSeconds int   `json:"max_age_seconds"`
}

// Forward sends the spool on to another OTLP endpoint, if Endpoint is set.
type Forward struct {
	Endpoint string `json:"endpoint"`
	// Protocol is "grpc" or "http".
	Protocol string `json:"protocol"`
	Insecure bool   `json:"insecure"`
	CAPath   string `json:"ca_path"`
	CertPath string `json:"cert_path"`
	KeyPath  string `json:"key_path"`
	// Headers may hold credentials: never log or show them.
	Headers map[string]string `json:"headers"`
}
