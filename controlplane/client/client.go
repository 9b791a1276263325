package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

// Options says which appliance to call, and as whom.
type Options struct {
	// URL is the console's address, such as https://runtower.example:8443.
	URL string
	// Token comes from "runtowerctl token create" or the account page.
	Token string
	// RootCAs must trust the console's certificate. Nil means the system's roots.
	RootCAs *x509.CertPool
	// Patience is how long to go on trying while the appliance is away. Zero means two minutes.
	Patience time.Duration
	// OnWait, unless nil, hears why the client has begun to wait.
	OnWait func(reason error)
}

// Client calls one appliance. It is safe for concurrent use.
type Client struct {
	options Options
	http    *http.Client
	// answered keeps a mistyped address from being tried for minutes.
	answered atomic.Bool
}

// New checks the options. It sends nothing.
func New(options Options) (*Client, error) {
	address, err := url.Parse(strings.TrimRight(strings.TrimSpace(options.URL), "/"))
	if err != nil || address.Scheme != "https" || address.Hostname() == "" || address.User != nil || address.Path+address.RawQuery+address.Fragment != "" {
		// The text is not repeated: it may hold a password.
		return nil, errors.New("the appliance's URL must look like https://HOST or https://HOST:PORT")
	}
	options.URL, options.Token = "https://"+address.Host, strings.Trim(options.Token, " \t\r\n\uFEFF")
	if options.Token == "" || strings.ContainsFunc(options.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, errors.New("the token must be the one word that 'runtowerctl token create' printed")
	}
	options.Patience = cmp.Or(options.Patience, 2*time.Minute)
	const slowest = 30 * time.Second
	return &Client{options: options, http: &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy:                 http.ProxyFromEnvironment,
			DialContext:           (&net.Dialer{Timeout: slowest}).DialContext,
			TLSClientConfig:       &tls.Config{RootCAs: options.RootCAs},
			TLSHandshakeTimeout:   slowest,
			ResponseHeaderTimeout: 4 * slowest,
			IdleConnTimeout:       slowest,
			DisableCompression:    true, // offsets count the bytes as they are stored
			ForceAttemptHTTP2:     true,
			// Pings tell a quiet stream from a dead connection.
			HTTP2: &http.HTTP2Config{SendPingTimeout: slowest},
		},
	}}, nil
}

// Call sends body, unless nil, as JSON to a path such as "/api/status", and decodes the answer
// into answer, unless nil.
func (c *Client) Call(ctx context.Context, method, path string, body, answer any) error {
	if method != http.MethodGet {
		return c.call(ctx, method, path, nil, body, answer)
	}
	return c.persist(ctx, func(func()) error { return c.call(ctx, method, path, nil, body, answer) })
}

func (c *Client) call(ctx context.Context, method, path string, header http.Header, body, answer any) error {
	response, err := c.open(ctx, method, path, header, body)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return away{err}
	}
	if answer != nil && json.Unmarshal(data, answer) != nil {
		return errors.New("the answer to " + method + " " + path + " is not what Runtower sends: check the URL")
	}
	return nil
}

// open sends one request, and returns only an answer that is a success.
func (c *Client) open(ctx context.Context, method, path string, header http.Header, body any) (*http.Response, error) {
	if !strings.HasPrefix(path, "/") { // anything else could change the host
		return nil, errors.New("the path of a route starts with a slash")
	}
	var content io.Reader
	if body != nil {
		data, err := json.Marshal(body)
		if err != nil {
			return nil, err
		}
		content = bytes.NewReader(data)
	}
	request, err := http.NewRequestWithContext(ctx, method, c.options.URL+path, content)
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, header)
	request.Header.Set("Authorization", "Bearer "+c.options.Token)
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, away{err}
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		return nil, readError(response)
	}
	c.answered.Store(true)
	return response, nil
}

// persist calls try again for as long as it fails because the appliance is away. Each time that try
// reports progress, the patience begins anew.
func (c *Client) persist(ctx context.Context, try func(progressed func()) error) error {
	var awaySince time.Time
	for {
		err := try(func() { awaySince = time.Time{} })
		if _, isAway := errors.AsType[away](err); !isAway || !c.answered.Load() || ctx.Err() != nil {
			return err
		}
		if awaySince.IsZero() {
			awaySince = time.Now()
			c.waitingFor(err)
		} else if time.Since(awaySince) > c.options.Patience {
			return err
		}
		if err := backOff(ctx, awaySince); err != nil {
			return err
		}
	}
}

func (c *Client) waitingFor(reason error) {
	if c.options.OnWait != nil {
		c.options.OnWait(reason)
	}
}

// backOff sleeps for a share of the time that has been waited already.
func backOff(ctx context.Context, since time.Time) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(min(100*time.Millisecond+time.Since(since)/4, 5*time.Second)):
		return nil
	}
}
