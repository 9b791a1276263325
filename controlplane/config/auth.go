package config

// The values of [Auth.Provider].
const (
	ProviderLocal  = "local"
	ProviderOIDC   = "oidc"
	ProviderGitHub = "github"
)

// Auth configures how people sign in. Local accounts work with every provider.
type Auth struct {
	Provider string    `json:"provider"`
	MFA      MFA       `json:"mfa"`
	OIDC     OIDC      `json:"oidc"`
	GitHub   GitHub    `json:"github"`
	Mappings []Mapping `json:"mappings"`
	// Admins holds the provider's stable ids.
	Admins []string `json:"admins"`
}

// MFA configures the second factor.
type MFA struct {
	Enabled bool `json:"enabled"`
	// Method is "totp" whenever Enabled is set.
	Method string `json:"method"`
}

// OIDC configures an OpenID Connect provider.
type OIDC struct {
	Issuer           string   `json:"issuer"`
	ClientID         string   `json:"client_id"`
	ClientSecretPath string   `json:"client_secret_path"`
	RedirectURL      string   `json:"redirect_url"`
	CAPath           string   `json:"ca_path"`
	Scopes           []string `json:"scopes"`
	GroupsClaim      string   `json:"groups_claim"`
	UsernameClaim    string   `json:"username_claim"`
	Label            string   `json:"label"`
}

// GitHub configures a GitHub OAuth app.
type GitHub struct {
	ClientID         string `json:"client_id"`
	ClientSecretPath string `json:"client_secret_path"`
	RedirectURL      string `json:"redirect_url"`
	CAPath           string `json:"ca_path"`
	BaseURL          string `json:"base_url"`
	APIURL           string `json:"api_url"`
}

// Mapping gives the members of a provider's group a role.
type Mapping struct {
	Group string `json:"group"`
	Role  string `json:"role"`
	// Labs is nil for every lab, and otherwise not empty.
	Labs []string `json:"labs,omitempty"`
}
