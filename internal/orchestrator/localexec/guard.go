package localexec

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"

	"github.com/runtower/runtower/internal/orchestrator/shell"
)

// guardScript reads lines that list the running commands. If its input ends
// without a dismissal, the orchestrator has died.
const guardScript = `
while read -r line; do
	[ "$line" != dismissed ] || exit 0
	running=$line
done
runtower_kill "$1" "$running" ""
`

// A guard is a process that outlives a killed orchestrator to end its actions.
// The kernel's parent-death signal would reach only each action's own shell.
type guard struct {
	cmd *exec.Cmd

	mu      sync.Mutex
	input   *os.File
	running []int
}

func startGuard(cmd *exec.Cmd, tag string) (*guard, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	cmd.Args = []string{"sh", "-c", `eval "$SCRIPT"`, "runtower-guard", tag} // short, for those who read ps
	cmd.Env, cmd.Stdin = append(cmd.Env, "SCRIPT="+shell.Functions+guardScript), r
	if err := cmd.Start(); err != nil {
		_ = w.Close()
		return nil, fmt.Errorf("start the process that guards local actions: %w", err)
	}
	return &guard{cmd: cmd, input: w}, nil
}

// watch and forget ignore write errors: a guard that someone killed is no
// reason to fail an action.
func (g *guard) watch(pid int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running = append(g.running, pid)
	_, _ = g.input.WriteString(shell.Pids(g.running) + "\n")
}

func (g *guard) forget(pid int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running = slices.DeleteFunc(g.running, func(p int) bool { return p == pid })
	_, _ = g.input.WriteString(shell.Pids(g.running) + "\n")
}

func (g *guard) dismiss() {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, _ = g.input.WriteString("dismissed\n")
	_ = g.input.Close()
	_ = g.cmd.Wait()
}
