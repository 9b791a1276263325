// Command console measures how soon a line of output reaches a client, and how much each page transfers.
//
// It needs Chromium.
package main

import (
	"crypto/x509"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/internal/bench/measure"
)

func main() { measure.Main(run) }

func run(dir string) error {
	bin, err := measure.Build(dir)
	if err != nil {
		return err
	}
	workspace := filepath.Join(dir, "workspace")
	if err := writeLabs(workspace); err != nil {
		return err
	}
	appliance, err := measure.Serve(bin, workspace)
	if err != nil {
		return err
	}
	defer appliance.Stop()

	ca, err := os.ReadFile(appliance.CAPath)
	if err != nil {
		return err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(ca)
	api, err := client.New(client.Options{URL: appliance.URL, Token: appliance.Token, RootCAs: roots})
	if err != nil {
		return err
	}
	if err := benchLatency(api, dir); err != nil {
		return err
	}
	paths, err := fillPages(api)
	if err != nil {
		return err
	}
	return benchPages(appliance.URL, paths)
}
