package ssotest

import "fmt"

// Config returns the lines under "auth:" in runtower.yaml that choose this provider.
// The file at secretPath must hold [ClientSecret].
func (o *OIDC) Config(secretPath string) string {
	return fmt.Sprintf("  provider: oidc\n  oidc: {issuer: %q, client_id: %q, client_secret_path: %q}\n",
		o.URL, ClientID, secretPath)
}

// Config is [OIDC.Config] for GitHub.
func (g *GitHub) Config(secretPath string) string {
	return fmt.Sprintf("  provider: github\n  github: {base_url: %q, client_id: %q, client_secret_path: %q}\n", g.URL, ClientID, secretPath)
}
