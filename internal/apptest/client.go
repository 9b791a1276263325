package apptest

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/tlsca"
)

// Client calls the API as curl with a cookie jar would. It follows no redirect.
type Client struct {
	// URL is the server's, and Header goes with every request.
	URL    string
	Header http.Header
	HTTP   *http.Client

	t testing.TB
}

// NewClient returns a stranger who trusts the CA in that file.
func NewClient(t testing.TB, url, caPath string) *Client {
	t.Helper()
	roots, err := tlsca.LoadPool(caPath)
	require.NoError(t, err)
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}
	t.Cleanup(transport.CloseIdleConnections)
	return &Client{URL: url, Header: http.Header{}, t: t, HTTP: &http.Client{
		Transport: transport, Jar: jar, Timeout: Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Stranger returns a client that has not signed in.
func (a *App) Stranger() *Client {
	a.t.Helper()
	return NewClient(a.t, a.URL, a.CAPath)
}

// Login returns a client that has signed in with [Password].
func (a *App) Login(username string) *Client {
	a.t.Helper()
	return a.Stranger().Login(username)
}

// Login signs the client in with [Password], and returns it.
func (c *Client) Login(username string) *Client {
	c.t.Helper()
	c.Post("/api/auth/login", JSON{"username": username, "password": Password}).Expect(http.StatusOK)
	return c
}

// JSON is a request's body.
type JSON = map[string]any

// Get is Do for its method.
func (c *Client) Get(path string, header ...string) *Response {
	c.t.Helper()
	return c.Do(http.MethodGet, path, nil, header...)
}

// Post is Do for its method.
func (c *Client) Post(path string, body any, header ...string) *Response {
	c.t.Helper()
	return c.Do(http.MethodPost, path, body, header...)
}

// Do sends a request and reads the whole answer. A string body goes as it is, any other but nil as JSON.
// Header holds names and values in turn.
func (c *Client) Do(method, path string, body any, header ...string) *Response {
	c.t.Helper()
	answer := c.Open(method, path, body, header...)
	defer answer.Body.Close()
	data, err := io.ReadAll(answer.Body)
	require.NoError(c.t, err)
	return &Response{Status: answer.StatusCode, Header: answer.Header, Body: data, t: c.t, request: method + " " + path}
}

// Open is Do without reading the body, which the caller closes.
func (c *Client) Open(method, path string, body any, header ...string) *http.Response {
	c.t.Helper()
	var data []byte
	var err error
	if text, ok := body.(string); ok {
		data = []byte(text)
	} else if body != nil {
		data, err = json.Marshal(body)
		require.NoError(c.t, err)
	}
	request, err := http.NewRequest(method, c.URL+path, bytes.NewReader(data))
	require.NoError(c.t, err)
	request.Header = c.Header.Clone()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	request.Host = request.Header.Get("Host")
	answer, err := c.HTTP.Do(request)
	require.NoError(c.t, err)
	return answer
}

// Response is a whole answer.
type Response struct {
	Status int
	Header http.Header
	Body   []byte

	t       testing.TB
	request string
}

// Expect requires the status, and returns the response.
func (r *Response) Expect(status int) *Response {
	r.t.Helper()
	require.Equal(r.t, status, r.Status, "%s: %.2000s", r.request, r.Body)
	return r
}

// Refused requires an error answer with this status and reason code.
func (r *Response) Refused(status int, reasonCode string) *Response {
	r.t.Helper()
	require.Equal(r.t, reasonCode, r.Expect(status).Text("error.reason_code"), "%s: %s", r.request, r.Body)
	return r
}

// Decode reads the body as JSON.
func (r *Response) Decode(into any) {
	r.t.Helper()
	require.NoError(r.t, json.Unmarshal(r.Body, into), "%s: %.2000s", r.request, r.Body)
}

// Value returns what lies at a path such as "runs.0.state" in the JSON body, or nil.
func (r *Response) Value(path string) any {
	r.t.Helper()
	var value any
	r.Decode(&value)
	for key := range strings.SplitSeq(path, ".") {
		list, isList := value.([]any)
		if i, err := strconv.Atoi(key); isList && err == nil && i < len(list) {
			value = list[i]
			continue
		}
		object, _ := value.(map[string]any)
		value = object[key]
	}
	return value
}

// Text is Value for a string. It is empty for anything else.
func (r *Response) Text(path string) string {
	r.t.Helper()
	text, _ := r.Value(path).(string)
	return text
}
