// Command runtower-cert issues and revokes the certificates of telemetry senders and remote ingresses.
package main

import (
	"os"

	"github.com/runtower/runtower/internal/cli"
)

func main() { os.Exit(cli.Cert(os.Args[1:])) }
