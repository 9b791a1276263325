package otlpgw_test

import (
	"crypto/tls"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
)

// clock runs with the host's, and can be put forward.
type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time          { return time.Now().Add(time.Duration(c.ahead.Load())) }
func (c *clock) advance(d time.Duration) { c.ahead.Add(int64(d)) }

func TestNoValidCertificateNoIngestion(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	otherCA := otlptest.OpenCA(t, t.TempDir()).Issue(t, "web-01")
	otherCA.RootCAs = g.CA.Pool()
	for name, o := range map[string]otlpclient.Options{
		"no certificate": {TLS: &tls.Config{RootCAs: g.CA.Pool()}},
		"another CA":     {TLS: otherCA},
		"no TLS":         {Insecure: true},
	} {
		for _, o.Protocol = range []string{"grpc", "http"} {
			o.Endpoint = g.Address
			assert.Error(t, otlptest.Dial(t, o).Send("x"), "%s over %s", name, o.Protocol)
		}
	}
	assert.Empty(t, otlptest.Bodies(t, g.Dir))
}

func TestRevocationAndExpiryBiteOnOpenConnections(t *testing.T) {
	var c clock
	g := otlptest.Start(t, otlpgw.Options{Now: c.now})
	revoked, expiring := g.Sender(t, "revoked"), newPoster(t, g.Address, g.CA.Issue(t, "expiring"))
	post := func() int { return expiring.http("/v1/logs", protobuf, "", otlpclient.LogRequest(nil, "in time")).code }
	require.NoError(t, revoked.Send("in time"))

	require.NoError(t, g.CA.Revoke("revoked"))
	c.advance(time.Second)
	require.Error(t, revoked.Send("too late"))
	require.Equal(t, http.StatusOK, post())

	c.advance(400 * 24 * time.Hour)
	assert.Equal(t, http.StatusForbidden, post())
	assert.Equal(t, []string{"in time", "in time"}, otlptest.Bodies(t, g.Dir))
}

func TestTheSenderIsTheCertificateAndNotAClaim(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	_, err := g.Sender(t, "web-01").Export(t.Context(), otlpclient.Logs, otlpclient.LogRequest(map[string]string{"host.name": "db-01"}, "x"))
	require.NoError(t, err)
	reader := otlpgw.NewReader(g.Dir, otlpgw.Filter{Sender: func(s otlpgw.Sender) bool { return strings.HasPrefix(s.Name, "web") }})
	defer reader.Close()
	batch, err := reader.Next()
	require.NoError(t, err)
	assert.Equal(t, otlpgw.Sender{Name: "web-01"}, batch.Sender)
}

func TestNewRefusesWhatWouldBeUnsafe(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	_, err := otlpgw.New(otlpgw.Options{Dir: t.TempDir(), TLS: &tls.Config{}})
	require.ErrorIs(t, err, otlpgw.ErrNoClientCA)
	_, err = otlpgw.New(otlpgw.Options{Dir: g.Dir, TLS: &tls.Config{ClientCAs: g.CA.Pool()}})
	require.ErrorIs(t, err, otlpgw.ErrInUse)
}
