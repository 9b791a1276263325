package remote

import (
	"crypto/tls"
	"encoding/hex"
	"time"

	"github.com/quic-go/quic-go"
)

const (
	// applianceName is in the receiver's certificate. The ingress CA signs no other server, so the
	// edge may reach the appliance by any address, through any NAT.
	applianceName = "appliance.runtower.invalid"

	relayPath     = "/relay"
	heartbeatPath = "/heartbeat"

	envelopeHeader  = "Runtower-Envelope"
	signatureHeader = "Runtower-Signature"
	// refusalHeader tells an answer of the receiver's from one of the service's.
	refusalHeader = "Runtower-Refusal"

	heartbeatEvery = 2 * time.Second
)

func quicConfig() *quic.Config {
	return &quic.Config{
		MaxIdleTimeout:     10 * time.Second,
		KeepAlivePeriod:    heartbeatEvery,
		MaxIncomingStreams: 4096, // each open page holds a stream or two
		// A stream's window is all that a slow browser can make the edge hold. The connection's is far
		// larger, so that stalled downloads do not hold up everyone else.
		MaxStreamReceiveWindow:         2 << 20,
		InitialConnectionReceiveWindow: 128 << 20,
		MaxConnectionReceiveWindow:     128 << 20,
	}
}

// channelOf names one TLS connection, the same at both ends (RFC 9266). An envelope that names its
// connection cannot be replayed after a restart has emptied the memory of nonces.
func channelOf(state tls.ConnectionState) (string, error) {
	binding, err := state.ExportKeyingMaterial("EXPORTER-Channel-Binding", nil, 32)
	return hex.EncodeToString(binding), err
}
