package controlplane

import (
	"crypto/tls"
	"fmt"
	"net/http"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/authn/sso"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/tlsca"
)

// signOn is the configured single sign-on provider.
type signOn struct {
	*sso.Provider
	label string
	// redirectURL is empty if the callback is on whichever host the browser used.
	redirectURL string
	rules       sso.Rules
}

// newSignOn returns nil if there are only local accounts. It does not contact the provider.
func newSignOn(cfg config.Auth) (*signOn, error) {
	s := &signOn{rules: sso.Rules{Admins: cfg.Admins}}
	for _, m := range cfg.Mappings {
		s.rules.Mappings = append(s.rules.Mappings, sso.Mapping{Group: m.Group, Role: authn.Role(m.Role), Labs: m.Labs})
	}
	var client sso.Client
	var err error
	switch oidc, hub := cfg.OIDC, cfg.GitHub; cfg.Provider {
	case config.ProviderOIDC:
		s.label, s.redirectURL = oidc.Label, oidc.RedirectURL
		if client, err = signOnClient(oidc.ClientID, oidc.ClientSecretPath, oidc.CAPath); err == nil {
			s.Provider, err = sso.NewOIDC(client, sso.OIDCOptions{
				Issuer: oidc.Issuer, Scopes: oidc.Scopes, GroupsClaim: oidc.GroupsClaim, UsernameClaim: oidc.UsernameClaim,
			})
		}
	case config.ProviderGitHub:
		s.label, s.redirectURL = "GitHub", hub.RedirectURL
		if client, err = signOnClient(hub.ClientID, hub.ClientSecretPath, hub.CAPath); err == nil {
			s.Provider, err = sso.NewGitHub(client, sso.GitHubOptions{BaseURL: hub.BaseURL, APIURL: hub.APIURL})
		}
	default:
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("auth.%s: %w", cfg.Provider, err)
	}
	return s, nil
}

func signOnClient(id, secretPath, caPath string) (sso.Client, error) {
	client := sso.Client{ID: id}
	if secretPath != "" {
		var err error
		if client.Secret, err = textfile.ReadSecret(secretPath); err != nil {
			return client, fmt.Errorf("client_secret_path: %w", err)
		}
	}
	if caPath != "" {
		roots, err := tlsca.LoadPool(caPath)
		if err != nil {
			return client, fmt.Errorf("ca_path: %w", err)
		}
		transport := http.DefaultTransport.(*http.Transport).Clone()
		transport.TLSClientConfig = &tls.Config{RootCAs: roots}
		client.HTTP = &http.Client{Transport: transport}
	}
	return client, nil
}

// current gives an account the role and labs that today's mappings give the groups of its last sign-in,
// so that no login or token outlives the mapping or provider that let it in.
func (s *signOn) current(account authn.Account) (authn.Account, error) {
	if account.Provider == authn.ProviderLocal {
		return account, nil
	}
	if s == nil || account.Provider != s.Name() || account.Issuer != s.Issuer() {
		return authn.Account{}, authn.ErrNoSession
	}
	identity, _, err := s.rules.Apply(sso.Profile{
		Provider: account.Provider, Subject: account.Subject, Username: account.Username, Groups: account.Groups,
	})
	if err != nil {
		return authn.Account{}, authn.ErrNoSession
	}
	account.Identity = identity
	return account, nil
}
