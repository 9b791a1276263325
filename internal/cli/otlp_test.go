package cli

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
)

func TestSendNamesACertificateThatTheGatewayDoesNotTrust(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	trusted, stranger := g.CA.Issue(t, "a"), otlptest.OpenCA(t, t.TempDir()).Issue(t, "a")
	stranger.RootCAs = trusted.RootCAs
	assert.ErrorIs(t, explainSend(t.Context(), otlpclient.Options{Endpoint: g.Address, TLS: stranger}, io.EOF), errNotTrusted)
	assert.ErrorIs(t, explainSend(t.Context(), otlpclient.Options{Endpoint: g.Address, TLS: trusted}, io.EOF), io.EOF)
}
