package artifacts_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/artifacts"
)

func ExampleHandler() {
	run, err := os.MkdirTemp("", "run")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(run) }()
	if err := os.WriteFile(filepath.Join(run, "manifest.json"), []byte("{}"), 0o600); err != nil {
		log.Panic(err)
	}

	handler := artifacts.Handler{
		Dir: run,
		Audit: func(_ *http.Request, access artifacts.Access) error {
			fmt.Printf("%s %s: allowed=%t\n", access.Type, access.Path, access.Allowed)
			return nil
		},
	}
	for _, path := range []string{"/manifest.json", "/unredacted/keys.txt"} {
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
		fmt.Println(answer.Code)
	}
	// Output:
	// read manifest.json: allowed=true
	// 200
	// read unredacted/keys.txt: allowed=false
	// 403
}
