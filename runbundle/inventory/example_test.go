package inventory_test

import (
	"fmt"
	"log"

	"github.com/runtower/runtower/runbundle/inventory"
)

func ExampleLoad() {
	lab, err := inventory.Load("testdata/forms", "ini") // reads testdata/forms/ini.ini
	if err != nil {
		log.Fatal(err)
	}
	for _, asset := range lab.Assets {
		fmt.Println(asset.ID, asset.Connection, asset.Tags)
	}
	// Output:
	// console local []
	// db-01 ssh [db linux]
	// dc-01 winrm [windows]
	// web-01 ssh [linux web]
	// web-02 ssh [linux web]
}
