// Command runtower is the appliance: the console, its ingress, the telemetry gateway and the orchestrator.
package main

import (
	"os"

	"github.com/runtower/runtower/internal/cli"
)

func main() { os.Exit(cli.Runtower(os.Args[1:])) }
