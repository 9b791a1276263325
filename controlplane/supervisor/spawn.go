package supervisor

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/runbundle"
)

// Reservation is a held run lock that counts against the limits. It is for one goroutine.
type Reservation struct {
	// Note comes back in the verb's [Exit], also after a restart. Set it before Spawn.
	Note map[string]string

	supervisor  *Supervisor
	lock        *runbundle.Lock
	runID, verb string
}

// Release gives the reservation up. After a successful Spawn it does nothing.
func (r *Reservation) Release() { r.lock.Release() }

// Spawn starts "COMMAND VERB --workspace DIR --run-id ID" and args in a session
// of its own, and hands it the lock. After an error the reservation still stands.
func (r *Reservation) Spawn(args ...string) error {
	s := r.supervisor
	workspace, err := filepath.Abs(string(s.options.Workspace))
	if err != nil {
		return err
	}
	argv := slices.Concat(s.options.Command, []string{r.verb, "--workspace", workspace, "--run-id", r.runID}, args)
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), s.options.Env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}

	child := record{
		SchemaVersion: recordVersion, RunID: r.runID, Verb: r.verb, Note: r.Note,
		stem: filepath.Join(s.options.Dir, ids.New()),
	}
	if err := r.start(cmd, child); err != nil {
		child.remove()
		return fmt.Errorf("start the orchestrator: %w", err)
	}
	go s.await(cmd, child)
	return nil
}

func (r *Reservation) start(cmd *exec.Cmd, child record) error {
	if err := durable.WriteJSON(child.stem+recordSuffix, child, 0o600); err != nil {
		return err
	}
	// A file, since a pipe would break when the appliance stops.
	stderr, err := os.OpenFile(child.stem+stderrSuffix, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer stderr.Close()
	cmd.Stderr = stderr
	return r.lock.HandTo(cmd)
}
