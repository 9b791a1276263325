package tlsca_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/runtower/runtower/tlsca"
)

func Example() {
	dir, err := os.MkdirTemp("", "state")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	ca, _ := tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{})

	// A server that asks for client certificates, and passes each to ca.Check.
	server, _ := ca.Server(tlsca.ServerOptions{Names: tlsca.HostNames("tower.example.net")})
	config := server.TLSConfig()
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, ca.Pool()

	cred, _ := ca.Sign(tlsca.Request{Name: "web-01", Labs: []string{"red"}})
	_ = ca.Admit(cred)
	client, _ := tls.X509KeyPair([]byte(cred.Certificate), []byte(cred.Key))
	record, err := ca.Check(client.Leaf)
	fmt.Println(record.Name, record.Labs, err)

	_ = ca.Revoke("web-01")
	_, err = ca.Check(client.Leaf)
	fmt.Println(errors.Is(err, tlsca.ErrRevoked))
	// Output:
	// web-01 [red] <nil>
	// true
}
