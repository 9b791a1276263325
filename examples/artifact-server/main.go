// Command artifact-server serves the files of one run under Runtower's disclosure policy, and
// writes each access to an audit log before it answers. It has no login, so it listens on loopback.
//
//	go run ./examples/artifact-server RUN_DIR LOG_DIR
package main

import (
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/audit"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: artifact-server RUN_DIR LOG_DIR")
	}
	log.Fatal(serve(os.Args[1], os.Args[2]))
}

func serve(runDir, logDir string) error {
	trail, err := audit.Open(audit.Options{Path: filepath.Join(logDir, "audit.jsonl"), StateDir: filepath.Join(logDir, "state")})
	if err != nil {
		return err
	}
	defer trail.Close()
	handler := artifacts.Handler{Dir: runDir, Audit: func(_ *http.Request, access artifacts.Access) error {
		event := audit.Event{
			Action: "artifact." + access.Type, Target: map[string]any{"path": access.Path},
			Outcome: audit.Denied, ReasonCode: access.ReasonCode,
		}
		if access.Allowed {
			event.Outcome = audit.Allowed
		}
		return trail.Append(event)
	}}

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	// Answering for this one host keeps out web pages that point a name of their own at loopback.
	mux := http.NewServeMux()
	mux.Handle("127.0.0.1/", handler)
	fmt.Printf("http://%s/\n", listener.Addr())
	return (&http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}).Serve(listener)
}
