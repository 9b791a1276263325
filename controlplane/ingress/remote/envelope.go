package remote

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/net/http/httpguts"

	"github.com/runtower/runtower/internal/hexsum"
)

const (
	envelopeVersion = "runtower:ingress_envelope:v1"
	// everyLab is the whole scope of an ingress that is bound to no lab.
	everyLab   = "*"
	nonceChars = 26
)

// The only parts of a client's request head that cross, beside its Authorization.
var (
	listedHeaders = []string{
		"Accept", "Accept-Encoding", "Cache-Control", "Content-Type", "Idempotency-Key",
		"If-Match", "If-Modified-Since", "If-None-Match", "If-Range", "If-Unmodified-Since",
		"Last-Event-Id", "Origin", "Range", "Sec-Fetch-Dest", "Sec-Fetch-Mode", "Sec-Fetch-Site",
		"User-Agent", "X-Runtower-Background", "X-Runtower-Version",
	}
	listedCookies = []string{"pa_session", "__Host-runtower_sso", "runtower_theme"}
)

// envelope is everything that the edge says about a request; schema/envelope.schema.json describes it.
type envelope struct {
	Version    string      `json:"schema_version"`
	Method     string      `json:"method"`
	Host       string      `json:"host"`
	Path       string      `json:"path"`
	Query      string      `json:"query"`
	Headers    http.Header `json:"headers,omitempty"`
	Credential credential  `json:"credential"`
	Client     netip.Addr  `json:"client_address"`
	Scope      []string    `json:"scope"`
	Time       time.Time   `json:"time"`
	Nonce      string      `json:"nonce"`
	Channel    string      `json:"channel"`
	BodyBytes  int64       `json:"body_bytes"`
	BodySHA256 string      `json:"body_sha256"`
}

type credential struct {
	Authorization string `json:"authorization,omitempty"`
	Cookie        string `json:"cookie,omitempty"`
}

// describe fills in what an envelope takes from the request itself.
func describe(r *http.Request, body []byte) envelope {
	env := envelope{
		Version: envelopeVersion, Method: r.Method, Host: r.Host,
		Path: cmp.Or(r.URL.EscapedPath(), "/"), Query: validText(strings.ReplaceAll(r.URL.RawQuery, " ", "%20")),
		Headers:    http.Header{},
		Credential: credential{Authorization: validText(r.Header.Get("Authorization")), Cookie: cookiesOf(r)},
		BodyBytes:  int64(len(body)), BodySHA256: hexsum.Of(body),
	}
	for _, name := range listedHeaders {
		for _, value := range r.Header[name] {
			env.Headers.Add(name, validText(value))
		}
	}
	return env
}

func cookiesOf(r *http.Request) string {
	var kept []string
	for _, cookie := range r.Cookies() {
		if slices.Contains(listedCookies, cookie.Name) {
			kept = append(kept, cookie.String())
		}
	}
	return strings.Join(kept, "; ")
}

func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

// canonical returns the envelope in RFC 8785 form.
func (e envelope) canonical() ([]byte, error) {
	data, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	value := jsontext.Value(data)
	err = value.Canonicalize()
	return value, err
}

// seal returns the headers that carry data and its signature.
func seal(data []byte, key ed25519.PrivateKey) http.Header {
	return http.Header{
		envelopeHeader:  {base64.RawURLEncoding.EncodeToString(data)},
		signatureHeader: {base64.RawURLEncoding.EncodeToString(ed25519.Sign(key, data))},
	}
}

// unseal returns the envelope in header, or a reason to refuse it. It parses nothing unsigned.
func unseal(header http.Header, key ed25519.PublicKey) (env envelope, reason string) {
	data, dataErr := base64.RawURLEncoding.DecodeString(header.Get(envelopeHeader))
	signature, signatureErr := base64.RawURLEncoding.DecodeString(header.Get(signatureHeader))
	if dataErr != nil || signatureErr != nil || !ed25519.Verify(key, data, signature) {
		return envelope{}, reasonBadSignature
	}
	return parseEnvelope(data)
}

func parseEnvelope(data []byte) (env envelope, reason string) {
	err := json.Unmarshal(data, &env)
	if env.Version != "" && env.Version != envelopeVersion {
		return envelope{}, reasonVersion
	}
	// Only the canonical form comes back the same, which rules out unknown, missing and repeated members.
	again, againErr := env.canonical()
	if err != nil || againErr != nil || !bytes.Equal(again, data) || !env.wellFormed() {
		return envelope{}, reasonMalformed
	}
	return env, ""
}

func (e envelope) wellFormed() bool {
	for name := range e.Headers {
		if !slices.Contains(listedHeaders, name) {
			return false
		}
	}
	for _, values := range e.header() {
		if !httpguts.ValidHeaderFieldValue(strings.Join(values, "")) {
			return false
		}
	}
	_, err := e.url()
	return err == nil && e.Version == envelopeVersion && e.Client.IsValid() && len(e.Scope) > 0 && len(e.Nonce) == nonceChars &&
		httpguts.ValidHeaderFieldName(e.Method) && httpguts.ValidHostHeader(e.Host) && e.Host != "" &&
		strings.HasPrefix(e.Path, "/") && !strings.ContainsAny(e.Path, " ?") && !strings.Contains(e.Query, " ") &&
		(e.BodyBytes > 0 || e.BodyBytes == 0 && e.BodySHA256 == hexsum.Of(nil))
}

func (e envelope) url() (*url.URL, error) {
	if e.Query == "" {
		return url.ParseRequestURI(e.Path)
	}
	return url.ParseRequestURI(e.Path + "?" + e.Query)
}

// header returns the head of the request that the envelope stands for.
func (e envelope) header() http.Header {
	header := http.Header{}
	maps.Copy(header, e.Headers)
	if e.Credential.Authorization != "" {
		header.Set("Authorization", e.Credential.Authorization)
	}
	if e.Credential.Cookie != "" {
		header.Set("Cookie", e.Credential.Cookie)
	}
	return header
}

// scopeOf turns a list of labs, in which none means all, into an envelope's scope.
func scopeOf(labs []string) []string {
	if len(labs) == 0 {
		return []string{everyLab}
	}
	return labs
}

// within reports whether scope asks for no more than the labs that were issued.
func within(scope, issued []string) bool {
	return len(issued) == 0 || !slices.ContainsFunc(scope, func(lab string) bool { return !slices.Contains(issued, lab) })
}
