package ssotest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"math/big"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// OIDC is a provider after OpenID Connect Core 1.0 (the code flow) and
// Discovery 1.0. Its URL is its issuer.
type OIDC struct {
	Server
	// EditIDToken and EditUserInfo, if set, alter the claims before they are sent.
	EditIDToken, EditUserInfo func(claims map[string]any)
	// BreakSignature spoils each ID token's signature.
	BreakSignature bool

	key   *rsa.PrivateKey
	keyID string
}

// StartOIDC starts a provider that stops with the test.
func StartOIDC(t testing.TB) *OIDC {
	o := &OIDC{}
	o.RotateKey(t)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /.well-known/openid-configuration", o.discovery)
	mux.HandleFunc("GET /keys", o.keys)
	mux.HandleFunc("/authorize", o.authenticate)
	mux.HandleFunc("POST /token", o.token)
	mux.HandleFunc("GET /userinfo", o.bearer(o.userInfo))
	o.start(t, mux)
	return o
}

// RotateKey replaces the signing key.
func (o *OIDC) RotateKey(t testing.TB) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	o.Change(func() { o.key, o.keyID = key, rand.Text() })
}

func (o *OIDC) discovery(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, object{
		"issuer": o.URL, "authorization_endpoint": o.URL + "/authorize", "token_endpoint": o.URL + "/token",
		"userinfo_endpoint": o.URL + "/userinfo", "jwks_uri": o.URL + "/keys",
		"response_types_supported": []string{"code"}, "subject_types_supported": []string{"public"},
		"id_token_signing_alg_values_supported": []string{"RS256"}, "code_challenge_methods_supported": []string{"S256"},
	})
}

func (o *OIDC) keys(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, object{"keys": []object{{
		"kty": "RSA", "use": "sig", "alg": "RS256", "kid": o.keyID,
		"n": encode(o.key.N.Bytes()), "e": encode(big.NewInt(int64(o.key.E)).Bytes()),
	}}})
}

func (o *OIDC) authenticate(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	if query.Get("response_type") != "code" || query.Get("nonce") == "" || !(grant{request: query}).hasScope("openid") {
		http.Error(w, "response_type=code, a nonce and the openid scope are required", http.StatusBadRequest)
		return
	}
	o.authorize(w, r)
}

// token takes client_secret_basic only, the default of Discovery, whose two
// parts are form-encoded (RFC 6749, section 2.3.1).
func (o *OIDC) token(w http.ResponseWriter, r *http.Request) {
	if id, secret, _ := r.BasicAuth(); id != url.QueryEscape(ClientID) || secret != url.QueryEscape(ClientSecret) {
		writeJSON(w, http.StatusUnauthorized, object{"error": "invalid_client"})
		return
	}
	accessToken, g, ok := o.redeem(r)
	if !ok || r.PostFormValue("grant_type") != "authorization_code" {
		writeJSON(w, http.StatusBadRequest, object{"error": "invalid_grant"})
		return
	}
	claims, now := g.claims(), time.Now().Unix()
	claims["iss"], claims["aud"], claims["nonce"] = o.URL, ClientID, g.request.Get("nonce")
	claims["iat"], claims["exp"] = now, now+300
	if o.EditIDToken != nil {
		o.EditIDToken(claims)
	}
	idToken, err := o.sign(claims)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	writeJSON(w, http.StatusOK, object{"access_token": accessToken, "token_type": "Bearer", "expires_in": 300, "id_token": idToken})
}

func (o *OIDC) userInfo(w http.ResponseWriter, _ *http.Request, g grant) {
	claims := g.claims()
	if o.EditUserInfo != nil {
		o.EditUserInfo(claims)
	}
	writeJSON(w, http.StatusOK, claims)
}

func (g grant) claims() object {
	claims := object{"sub": g.person.ID, "groups": g.person.Groups}
	if g.hasScope("profile") {
		claims["preferred_username"] = g.person.Login
	}
	if g.hasScope("email") {
		claims["email"] = g.person.Login + "@example.com"
	}
	return claims
}

// sign makes a compact RS256 signature (RFC 7515) by hand, so that the library
// that verifies it does not also vouch for it.
func (o *OIDC) sign(claims object) (string, error) {
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	input := encode([]byte(`{"alg":"RS256","typ":"JWT","kid":"`+o.keyID+`"}`)) + "." + encode(payload)
	sum := sha256.Sum256([]byte(input))
	if o.BreakSignature {
		sum[0]++
	}
	signature, err := rsa.SignPKCS1v15(nil, o.key, crypto.SHA256, sum[:])
	return input + "." + encode(signature), err
}

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }
