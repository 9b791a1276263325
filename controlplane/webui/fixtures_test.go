package webui_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/runbundle"
)

const (
	helloPlan = "name: hello\nsteps:\n  - {id: greet, run: echo hello}\n"
	// markup is text that would show as an image, and break the content security policy, if it were ever parsed.
	markup = `<img src=x onerror=alert(1)>"'&`
	// editorField is where one types a plan, whichever editor the build has.
	editorField = ".editor :is(.codemirror, textarea)"
	// editorText is an expression for the text in either editor, as far as it is drawn.
	editorText = `(document.querySelector(".editor textarea")?.value ??
		[...document.querySelector(".codemirror").shadowRoot.querySelectorAll(".cm-line")].map((line) => line.textContent).join("\n"))`
)

func finishedRun(client *apptest.Client, plan, state string) (runID string) {
	return client.WaitEnd(client.StartPlan(plan, ""), state).Text("run_id")
}

// localLab is an inventory of assets that all run their commands on this machine.
func localLab(assets ...string) string {
	var lab strings.Builder
	lab.WriteString("assets:\n")
	for _, asset := range assets {
		fmt.Fprintf(&lab, "  - {asset_id: %s, os: linux, connection: local}\n", asset)
	}
	return lab.String()
}

// latch is a file that a plan's command waits for, so that a test decides when the command goes on.
type latch struct {
	t    *testing.T
	path string
}

func newLatch(t *testing.T) latch { return latch{t, filepath.Join(t.TempDir(), "open")} }

func (l latch) wait() string { return "until test -e " + l.path + "; do sleep 0.05; done" }

func (l latch) open() {
	l.t.Helper()
	require.NoError(l.t, os.WriteFile(l.path, nil, 0o644))
}

// copyIn writes a finished bundle, as if another appliance had made it.
func copyIn(t *testing.T, app *apptest.App, manifest runbundle.Manifest, files map[string]string) runbundle.Bundle {
	t.Helper()
	bundle := app.Bundle(manifest.RunID)
	for name, content := range files {
		require.NoError(t, bundle.WriteFile(name, []byte(content)))
	}
	if manifest.StartedAt.IsZero() {
		manifest.StartedAt, manifest.Status = time.Now().UTC(), runbundle.StatusSuccess
	}
	require.NoError(t, bundle.WriteManifest(manifest))
	return bundle
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}
