// Command export-builder packs a run directory into a signed zip under OUT_DIR, and prints where it
// is. The signing key is kept in OUT_DIR/.keys, with its public half beside it as public.pem.
//
//	go run ./examples/export-builder RUN_DIR OUT_DIR
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/google/uuid"

	"github.com/runtower/runtower/artifacts/export"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: export-builder RUN_DIR OUT_DIR")
	}
	runDir, outDir := os.Args[1], os.Args[2]
	key, err := export.SigningKey(filepath.Join(outDir, ".keys"))
	if err != nil {
		log.Fatal(err)
	}
	public, err := export.PublicKeyPEM(key)
	if err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(outDir, ".keys", "public.pem"), public, 0o600); err != nil {
		log.Fatal(err)
	}
	record, err := export.Store{Dir: outDir}.Create(context.Background(), runDir, export.Options{
		RunID: filepath.Base(runDir), ExportID: uuid.NewString(), Key: key,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(filepath.Join(outDir, record.RunID, record.ExportID, record.FileName))
}
