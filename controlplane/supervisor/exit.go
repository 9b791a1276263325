package supervisor

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/runbundle"
)

const (
	recordVersion = "runtower:verb:v1"
	recordSuffix  = ".json"
	stderrSuffix  = ".stderr"

	stderrTail = 2048
	pollEvery  = 100 * time.Millisecond
)

// Exit is the end of a verb: its process is gone and its lock is free.
type Exit struct {
	RunID, Verb string
	// Note is the reservation's.
	Note map[string]string
	// Code is the exit code, or 128 plus the signal that killed the process. It is
	// nil if an earlier supervisor spawned it, since only a parent learns the code.
	Code *int
	// State is the state in which the verb left the run, or empty if there is no bundle.
	State runbundle.State
	// Stderr is the end of what the process wrote there, redacted, for the appliance's log.
	Stderr string
}

// record stands on disk from before a spawn until its exit has been reported.
type record struct {
	SchemaVersion string            `json:"schema_version"`
	RunID         string            `json:"run_id"`
	Verb          string            `json:"verb"`
	Note          map[string]string `json:"note,omitempty"`

	// stem is the path of its files, less their suffixes.
	stem string
}

// remove is a best effort: a record that stays is only reported again.
func (r record) remove() {
	_ = os.Remove(r.stem + stderrSuffix)
	_ = durable.Remove(r.stem + recordSuffix)
}

func (r record) stderr() string {
	file, err := os.Open(r.stem + stderrSuffix)
	if err != nil {
		return ""
	}
	defer file.Close()
	// Patterns are masked in more than is kept, so that the cut does not hide one's start.
	_, _ = file.Seek(-32*stderrTail, io.SeekEnd) // a shorter file is read from its start
	data, _ := io.ReadAll(io.LimitReader(file, 32*stderrTail))
	text := redact.Text(string(data))
	return strings.TrimSpace(strings.ToValidUTF8(text[max(0, len(text)-stderrTail):], ""))
}

// adopt follows the verbs that have a record.
func (s *Supervisor) adopt() error {
	if err := durable.MkdirAll(s.options.Dir, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(s.options.Dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(s.options.Dir, entry.Name())
		stem, isRecord := strings.CutSuffix(path, recordSuffix)
		if !isRecord {
			continue
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		child := record{stem: stem}
		if json.Unmarshal(data, &child) != nil || child.SchemaVersion != recordVersion {
			continue
		}
		holder, err := s.options.Workspace.Bundle(child.RunID).Holder()
		if err != nil {
			return err
		}
		go func() {
			if holder == nil || s.outlast(child, holder.PID) {
				s.report(child, nil)
			}
		}()
	}
	return nil
}

// await follows a child of this process.
func (s *Supervisor) await(cmd *exec.Cmd, child record) {
	_ = cmd.Wait() // the state has all there is to know
	code, pid := cmd.ProcessState.ExitCode(), cmd.Process.Pid
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		code = 128 + int(status.Signal())
	}
	if s.outlast(child, pid) {
		s.report(child, &code)
	}
}

// outlast waits until the lock that was handed to pid is free. It returns false
// if the supervisor is closed first.
func (s *Supervisor) outlast(child record, pid int) bool {
	for {
		holder, err := s.options.Workspace.Bundle(child.RunID).Holder()
		if err == nil && (holder == nil || holder.PID != pid) {
			return true
		}
		// The children of a script inherit its lock, and would keep a dead run "running".
		if err == nil && pid > 1 && syscall.Kill(pid, 0) == syscall.ESRCH {
			_ = syscall.Kill(-pid, syscall.SIGKILL)
		}
		select {
		case <-s.open.Done():
			return false
		case <-time.After(pollEvery):
		}
	}
}

func (s *Supervisor) report(child record, code *int) {
	exit := Exit{RunID: child.RunID, Verb: child.Verb, Note: child.Note, Code: code, Stderr: child.stderr()}
	bundle := s.options.Workspace.Bundle(child.RunID)
	if manifest, err := bundle.Manifest(); err == nil {
		exit.State = bundle.StateOf(manifest) // the next verb may hold the lock already
	} else {
		exit.State, _ = bundle.State()
	}
	for pause := time.Second; !s.tell(child, exit); pause = min(2*pause, time.Minute) {
		select {
		case <-s.open.Done():
			return
		case <-time.After(pause):
		}
	}
}

// tell reports whether OnExit has taken the exit. Only then does its record go.
func (s *Supervisor) tell(child record, exit Exit) bool {
	s.reporting.RLock()
	defer s.reporting.RUnlock()
	if s.open.Err() != nil || s.options.OnExit(exit) != nil {
		return false
	}
	child.remove()
	return true
}
