package remote_test

import (
	"fmt"
	"log"
	"net"
	"os"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/controlplane/ingress/remote"
	"github.com/runtower/runtower/tlsca"
)

// An edge host is an ordinary ingress whose upstream is a link.
func ExampleLink() {
	link, err := remote.NewLink(remote.LinkOptions{Upstream: "tower.lab.example:7443", Credentials: "/etc/runtower/edge-1"})
	if err != nil {
		log.Fatal(err)
	}
	defer link.Close()
	cert, _ := tlsca.LoadPair("fullchain.pem", "privkey.pem", nil)
	gate, _ := ingress.New(ingress.Options{TLS: cert.TLSConfig(), Hosts: cert.Names, Upstream: link, Health: link.Err})
	port, _ := net.Listen("tcp", ":443")
	log.Print(gate.Serve(port))
}

func ExampleReceiver_Statuses() {
	state, _ := os.MkdirTemp("", "state")
	defer func() { _ = os.RemoveAll(state) }()
	ca, _ := tlsca.OpenCA(state, tlsca.Ingress, tlsca.Options{})
	cred, _ := ca.Sign(tlsca.Request{Name: "edge-1", Labs: []string{"red"}, Ed25519: true})
	_ = ca.Admit(cred)

	// To let it in, set Relay and call Serve.
	receiver, _ := remote.NewReceiver(remote.ReceiverOptions{StateDir: state})
	statuses, _ := receiver.Statuses()
	for _, s := range statuses {
		fmt.Println(s.Name, s.Labs, s.State, s.ReasonCode)
	}
	// Output: edge-1 [red] blocked ingress_port_closed
}
