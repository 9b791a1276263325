package otlpgw_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"strings"

	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/tlsca"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// Receive one log record over mutual TLS, and read it back from the spool.
func Example() {
	dir := must(os.MkdirTemp("", "otlpgw"))
	defer func() { _ = os.RemoveAll(dir) }()
	ca := must(tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{}))
	config := must(ca.Server(tlsca.ServerOptions{Names: []string{"127.0.0.1"}})).TLSConfig()
	config.ClientCAs = ca.Pool()

	gateway := must(otlpgw.New(otlpgw.Options{Dir: dir, TLS: config}))
	defer func() { _ = gateway.Shutdown(context.Background()) }()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = gateway.Serve(listener) }()

	issued := must(ca.Sign(tlsca.Request{Name: "web-01"}))
	pair := must(tls.X509KeyPair([]byte(issued.Certificate), []byte(issued.Key)))
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: ca.Pool(), Certificates: []tls.Certificate{pair}}}}
	response, err := client.Post("https://"+listener.Addr().String()+"/v1/logs", "application/json",
		strings.NewReader(`{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"body": {"stringValue": "hello"}}]}]}]}`))
	if err != nil {
		fmt.Println(err)
		return
	}
	defer response.Body.Close()

	reader := otlpgw.NewReader(dir, otlpgw.Filter{})
	defer reader.Close()
	batch := must(reader.Next())
	fmt.Println(response.Status, "for", batch.Records, "record of", batch.Signal, "from", batch.Sender.Name)
	// Output: 200 OK for 1 record of logs from web-01
}
