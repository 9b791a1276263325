package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/quic-go/quic-go/http3"

	"github.com/runtower/runtower/internal/hexsum"
)

// connection is one connection to the appliance. It is used directly because an
// [http3.Transport] would send some failed requests again.
type connection struct {
	*http3.ClientConn
	identity
	channel string
}

// stamp adds what the ingress says of itself.
func (c *connection) stamp(env envelope, now time.Time) envelope {
	env.Scope, env.Channel = c.scope, c.channel
	env.Time, env.Nonce = now.UTC().Truncate(time.Millisecond), rand.Text()[:nonceChars]
	return env
}

func (c *connection) heartbeat(ctx context.Context, now time.Time) error {
	resp, err := c.send(ctx, heartbeatPath, c.stamp(envelope{
		Version: envelopeVersion, Method: http.MethodGet, Host: applianceName, Path: heartbeatPath,
		Client: netip.IPv6Unspecified(), BodySHA256: hexsum.Of(nil),
	}, now), nil)
	if err != nil {
		return err
	}
	return resp.Body.Close()
}

func (c *connection) send(ctx context.Context, path string, env envelope, body []byte) (*http.Response, error) {
	data, err := env.canonical()
	if err != nil {
		return nil, err
	}
	r, err := http.NewRequestWithContext(ctx, env.Method, "https://"+applianceName+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	r.Header = seal(data, c.key)
	resp, err := c.RoundTrip(r)
	if err == nil && resp.Header.Get(refusalHeader) != "" {
		_ = resp.Body.Close()
		return nil, refusal(resp.Header.Get(refusalHeader))
	}
	return resp, err
}

func refusal(reason string) error {
	return fmt.Errorf("%w (%s): %s", ErrRefused, reason, cmp.Or(explain(reason), "See the appliance's log."))
}
