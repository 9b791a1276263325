package config_test

import (
	"fmt"
	"log"

	"github.com/runtower/runtower/controlplane/config"
)

func ExampleLoad() {
	store, err := config.Load(config.Options{
		Workspace: "workspace",
		File:      "testdata/every_specified_key.yaml",
		Environ:   []string{"RUNTOWER_UI_NETWORK_PORT=8443"},
	})
	if err != nil {
		log.Fatal(err)
	}
	network := store.Current().UI.Network
	fmt.Println(network.Port, network.Allowlist)
	// Output: 8443 [192.168.0.0/16 10.0.0.0/8]
}
