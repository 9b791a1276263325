package webui_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/api"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/webui"
)

func ExampleNew() {
	dir := must(os.MkdirTemp("", "workspace"))
	defer func() { _ = os.RemoveAll(dir) }()
	rows := must(audit.Open(audit.Options{Path: filepath.Join(dir, "logs", "ui_audit.jsonl"), StateDir: filepath.Join(dir, "state")}))
	defer rows.Close()
	plane := must(controlplane.Open(controlplane.Options{
		Workspace: dir, Config: must(config.Load(config.Options{Workspace: dir})), Audit: rows,
		Orchestrator: []string{"runtower", "orchestrate"},
	}))
	defer plane.Close()

	handler := api.New(plane, api.Options{Pages: webui.New(plane, nil)})

	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/runs", nil))
	fmt.Println(answer.Code, answer.Header().Get("Location"))
	// Output: 303 /login?next=%2Fruns
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
