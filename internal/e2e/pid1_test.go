package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

// childrenOf returns the process ids of a process's children, zombies included.
func childrenOf(t *testing.T, parent int) (children []int) {
	statuses, err := filepath.Glob("/proc/[0-9]*/status")
	require.NoError(t, err)
	for _, path := range statuses {
		if status, _ := os.ReadFile(path); strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", parent)) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			children = append(children, pid)
		}
	}
	return children
}

func TestAsProcess1ItReapsOrphansAndItsRunsCanBeResumed(t *testing.T) {
	t.Parallel()
	testtool.NeedRoot(t)
	container := []string{"--pid", "--kill-child", "--mount-proc"}
	if wrapped(t, exec.Command("true"), "unshare", container...).Run() != nil {
		testtool.Missing(t, "PID namespaces")
	}
	app := apptest.New(t, "")
	serve := serveCommand(app)
	serve.Args = append(serve.Args, "--json")
	cmd := wrapped(t, serve, "unshare", container...)
	appliance := startServing(t, cmd)
	first := childrenOf(t, appliance.PID)[0]
	t.Cleanup(func() { _ = syscall.Kill(first, syscall.SIGTERM) }) // unshare passes no signal on

	// A process that joins the namespace and leaves a child behind, as "docker exec" may.
	orphan := exec.Command(testtool.Need(t, "nsenter"), "--target", strconv.Itoa(first), "--pid", "sh", "-c", "exec 3<&0; cat <&3 &")
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	defer reader.Close()
	orphan.Stdin = reader
	require.NoError(t, orphan.Run())
	assert.Len(t, childrenOf(t, first), 2)
	require.NoError(t, writer.Close())
	apptest.Eventually(t, "the orphan is reaped", func() bool { return len(childrenOf(t, first)) == 1 })

	admin := apptest.NewClient(t, appliance.URL, appliance.CAPath).Login(apptest.Admin)
	plan, release := gatedPlan(t)
	id := admin.StartPlan(plan+"    idempotent: true\n", "")
	admin.Stream("/api/runs/"+id+"/log").Until("log", "first-line")
	require.NoError(t, syscall.Kill(first, syscall.SIGTERM))
	apptest.Eventually(t, "the container has ended", func() bool { return len(childrenOf(t, appliance.PID)) == 0 })

	app.Start()
	admin = app.Login(apptest.Admin)
	admin.WaitEnd(id, "interrupted")
	release()
	admin.Post("/api/runs/"+id+"/resume", nil).Expect(http.StatusOK)
	admin.WaitEnd(id, "success")
}
