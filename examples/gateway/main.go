// Command gateway runs the OTLP gateway alone, with certificates of your own.
//
//	go run ./examples/gateway -dir spool -ca ca.pem -cert server.pem -key server.key
package main

import (
	"context"
	"flag"
	"log"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/tlsca"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	dir := flag.String("dir", "spool", "where to keep what arrives")
	address := flag.String("listen", "127.0.0.1:4317", "address for both gRPC and HTTP")
	caPath := flag.String("ca", "ca.pem", "the CA that signs senders' certificates")
	certPath := flag.String("cert", "server.pem", "the server's certificate")
	keyPath := flag.String("key", "server.key", "the server's key")
	flag.Parse()

	server, err := tlsca.LoadPair(*certPath, *keyPath, nil)
	if err != nil {
		return err
	}
	config := server.TLSConfig()
	if config.ClientCAs, err = tlsca.LoadPool(*caPath); err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", *address)
	if err != nil {
		return err
	}
	gateway, err := otlpgw.New(otlpgw.Options{Dir: *dir, TLS: config, MaxAge: 7 * 24 * time.Hour})
	if err != nil {
		return err
	}
	log.Print("receiving OTLP on ", listener.Addr())
	go func() {
		if err := gateway.Serve(listener); err != nil {
			log.Print(err)
		}
		stop()
	}()
	<-ctx.Done()
	drain, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return gateway.Shutdown(drain)
}
