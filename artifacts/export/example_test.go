package export_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"fmt"
	"log"
	"os"
	"testing/fstest"

	"github.com/runtower/runtower/artifacts/export"
)

func Example() {
	run, err := os.MkdirTemp("", "run")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(run) }()
	if err := os.CopyFS(run, fstest.MapFS{"manifest.json": {}, "unredacted/keys.txt": {}}); err != nil {
		log.Panic(err)
	}
	public, private, _ := ed25519.GenerateKey(nil)

	var archive bytes.Buffer
	manifest, err := export.Write(context.Background(), &archive, run, export.Options{Format: export.TarZst, Key: private})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(manifest.IncludedPaths, manifest.ExcludedPaths)

	report, err := export.Verify(context.Background(), bytes.NewReader(archive.Bytes()), int64(archive.Len()), public)
	fmt.Println(report.OK, report.SignerEstablished, err)
	// Output:
	// [manifest.json] [{unredacted/ quarantine}]
	// true true <nil>
}
