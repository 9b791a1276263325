// Command runtowerctl manages a Runtower workspace from its host, and runs plans over the API.
package main

import (
	"os"

	"github.com/runtower/runtower/internal/cli"
)

func main() { os.Exit(cli.Ctl(os.Args[1:])) }
