// Package h2 serves HTTP/2 to a handler that reads its request at once and gives a short answer.
//
// Neither library server suits the gateway. That of net/http passes each frame between goroutines
// and writes it by itself, which for a small request costs more than storing it does. That of
// grpc-go reads a whole message before a handler sees it, which rules out a bound on bytes in flight.
//
// Here a body goes from the connection to its handler with no buffer between, and an answer leaves
// in one write. Frames and headers are parsed by golang.org/x/net/http2. The price:
//
//   - A handler that neither reads nor returns holds up its whole connection.
//   - An answer is sent when the handler returns, and its headers must fit in 16 KiB.
//   - A request's context is that of its connection, and is not cancelled.
//   - A client that breaks the protocol loses its connection, not just the stream.
package h2

import (
	"context"
	"crypto/tls"
	"net/http"
	"time"

	"golang.org/x/net/http2"
)

const (
	maxStreams = 100
	// maxFrame is also the most that a connection keeps as a buffer.
	maxFrame = 256 << 10
	// window is what a client may send ahead, and the longest body. It can be this large because
	// nothing is buffered: TCP holds the client back.
	window = 1 << 30
	// The protocol's values until SETTINGS says otherwise, and its largest window.
	initialWindow = 1<<16 - 1
	initialFrame  = 16 << 10
	initialTable  = 4096
	maxWindow     = 1<<31 - 1

	// A client that reads nothing for writeTimeout is given up.
	writeTimeout = time.Minute
	// pongDelay is the longest that the reply to a ping waits for company.
	pongDelay = 25 * time.Millisecond
	// linger is how long a client has to hang up after GOAWAY. Closing first could cost it the last answer.
	linger = time.Second
)

// Configure makes server speak HTTP/2 through this package. The server needs a Handler, ConnContext,
// ErrorLog, MaxHeaderBytes, IdleTimeout and ReadTimeout; the last bounds a stream's whole life.
func Configure(server *http.Server) {
	closing, shutDown := context.WithCancel(context.Background())
	server.RegisterOnShutdown(shutDown)
	server.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){
		http2.NextProtoTLS: func(_ *http.Server, socket *tls.Conn, _ http.Handler) {
			state := socket.ConnectionState()
			newConn(server, socket, &state).serve(closing)
		},
	}
}
