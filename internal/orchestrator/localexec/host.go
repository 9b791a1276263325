// Package localexec runs actions on the machine that the orchestrator is on.
//
// Each command gets a session and a working directory of its own, and an
// environment that holds nothing of the orchestrator's but PATH.
package localexec

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/runbundle"
)

const (
	// ReasonStartFailed means the action's shell could not be started; the run's log has the system's message.
	ReasonStartFailed = "start_failed"

	defaultShell = "/bin/sh"
	defaultPath  = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
)

// Options configure a Host.
type Options struct {
	// WorkDir is where working directories are made. With User set, that user
	// must be able to reach it.
	WorkDir string
	// User is the name or uid to run commands as; empty means our own.
	User string
	// Shell is the shell's path; empty means /bin/sh.
	Shell string
}

// Host is the local machine as a shell.Host.
type Host struct {
	shell   string
	workDir string
	account account
	env     []string
	tags    *shell.Tags
	guard   *guard
	devNull *os.File
	pipes   sync.Map // *os.File: outputs that background children still hold
}

// Check reports why local actions cannot run with these options, if so.
func Check(opts Options) error {
	_, err := check(opts)
	return err
}

func check(opts Options) (account, error) {
	path := cmp.Or(opts.Shell, defaultShell)
	if _, err := exec.LookPath(path); err != nil {
		return account{}, unavailable(fmt.Errorf("this machine has no %s to run a local asset's commands; reach the host with \"connection: ssh\" instead", path))
	}
	acct, err := lookupAccount(opts.User)
	return acct, unavailable(err)
}

func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return &shell.Error{Reason: runbundle.ReasonLocalUnavailable, Err: err}
}

// New returns a Host, which the caller must close.
func New(opts Options) (*Host, error) {
	acct, err := check(opts)
	if err != nil {
		return nil, err
	}
	h := &Host{shell: cmp.Or(opts.Shell, defaultShell), account: acct, tags: shell.NewTags()}
	if h.workDir, err = claimDir(opts.WorkDir); err != nil {
		return nil, unavailable(err)
	}
	path := cmp.Or(os.Getenv("PATH"), defaultPath)
	if acct.credential != nil {
		path = defaultPath
	}
	h.env = []string{"PATH=" + path, "LANG=C.UTF-8", "USER=" + acct.name, "LOGNAME=" + acct.name}
	if h.devNull, err = os.Open(os.DevNull); err != nil {
		return nil, unavailable(err)
	}
	if h.guard, err = startGuard(h.helper(context.Background()), h.tags.Prefix()); err != nil {
		return nil, unavailable(errors.Join(err, h.devNull.Close()))
	}
	return h, nil
}

// Start implements shell.Host.
func (h *Host) Start(_ context.Context, c shell.Command) (shell.Process, error) {
	p, err := h.start(c)
	if err != nil {
		return nil, &shell.Error{Reason: ReasonStartFailed, Err: err}
	}
	return p, nil
}

func (h *Host) start(c shell.Command) (*process, error) {
	dir, err := h.makeDir(c.Dir)
	if err != nil {
		return nil, err
	}
	tag := h.tags.Next()
	cmd := &exec.Cmd{Path: h.shell, Args: []string{"sh", "-c", c.Script}, Dir: dir, Stdin: h.devNull}
	if len(c.Script) > shell.MaxArgument {
		cmd.Args = []string{"sh", "-s"}
		cmd.Stdin = strings.NewReader("exec </dev/null; eval " + shell.Quote(c.Script) + "\n")
	}
	cmd.Env = append(append(append([]string{"HOME=" + dir}, h.env...), c.Env...), shell.TagVariable+"="+tag)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: h.account.credential}
	return h.spawn(cmd, tag, c)
}

// Discard implements shell.Host.
func (h *Host) Discard(dir string) {
	if path := filepath.Join(h.workDir, dir); syscall.Rmdir(path) != nil {
		_ = os.RemoveAll(path) // what stays is scratch, which destroy clears
	}
}

// Leftovers implements shell.Host.
func (h *Host) Leftovers() shell.Tree {
	return shell.Tree{Run: h.runScript, Tag: h.tags.Prefix()}
}

// Close implements shell.Host. Background processes of finished commands live on.
func (h *Host) Close() {
	h.guard.dismiss()
	h.pipes.Range(func(pipe, _ any) bool {
		_ = pipe.(*os.File).Close()
		return true
	})
	_ = h.devNull.Close()
	_ = syscall.Rmdir(h.workDir) // only if no working directory is left
}

func (h *Host) runScript(ctx context.Context, script string) ([]byte, error) {
	var out bytes.Buffer
	cmd := h.helper(ctx)
	cmd.Stdin, cmd.Stdout = strings.NewReader(script), &out
	err := cmd.Run()
	return out.Bytes(), err
}

// helper is a shell for our own scripts. It runs as the actions' user, since
// root in a container may not read another user's /proc/PID/environ, and in its
// own session, so that a signal to the orchestrator's group misses it.
func (h *Host) helper(ctx context.Context) *exec.Cmd {
	cmd := exec.CommandContext(ctx, h.shell, "-s")
	cmd.Env, cmd.Dir = []string{"PATH=" + defaultPath + ":" + os.Getenv("PATH"), "LC_ALL=C"}, "/"
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: h.account.credential}
	return cmd
}
