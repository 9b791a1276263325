package ingress_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/tlsca"
)

func Example() {
	state, _ := os.MkdirTemp("", "state")
	defer func() { _ = os.RemoveAll(state) }()

	// The service listens on nothing but its socket.
	path := filepath.Join(state, "service.sock")
	socket, _ := ingress.ListenUnix(path)
	defer socket.Close()
	go func() {
		_ = http.Serve(socket, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintln(w, "hello,", ingress.Peer(r).ClientIP)
		}))
	}()

	ca, _ := tlsca.OpenCA(state, tlsca.UI, tlsca.Options{})
	cert, _ := ca.Server(tlsca.ServerOptions{Names: tlsca.HostNames()})
	gate, _ := ingress.New(ingress.Options{TLS: cert.TLSConfig(), Hosts: cert.Names, Socket: path})
	port, _ := net.Listen("tcp", "127.0.0.1:0")
	go func() { _ = gate.Serve(port) }()
	defer func() { _ = gate.Shutdown(context.Background()) }()

	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: ca.Pool()}}}
	resp, err := client.Get("https://" + port.Addr().String())
	if err != nil {
		log.Print(err)
		return
	}
	defer resp.Body.Close()
	_, _ = io.Copy(os.Stdout, resp.Body)
	// Output: hello, 127.0.0.1
}
