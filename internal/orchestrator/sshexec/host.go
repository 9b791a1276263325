// Package sshexec runs actions on a lab host over one reused SSH connection.
//
// The only command that the host sees in an argument list is "sh -s". Values and
// secrets follow on standard input, so sshd needs no AcceptEnv. A host whose key
// is not in the known_hosts file is never logged in to.
package sshexec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/runbundle"
)

// ReasonNoRemoteShell means the asset let us in but would not run "sh"; give the user a login shell and no forced command.
const ReasonNoRemoteShell = "remote_shell_unavailable"

const (
	shellCommand     = "exec sh -s" // valid in every login shell, csh and fish too
	defaultKeepAlive = 15 * time.Second
	missedKeepAlives = 3
	// redialAfter keeps a dead host from costing each of its actions a timeout.
	redialAfter = 30 * time.Second
)

// Options say where and how to connect.
type Options struct {
	Address string // host:port
	User    string // empty means our own user's name
	// KeyFile is the private key. Without one, the agent and ~/.ssh/id_* are tried.
	KeyFile     string
	AgentSocket string // usually $SSH_AUTH_SOCK
	KnownHosts  string
	KeepAlive   time.Duration // zero means 15 seconds
}

// Host is a lab host as a shell.Host.
type Host struct {
	opts Options
	tags *shell.Tags

	mu       sync.Mutex
	client   *ssh.Client
	used     bool // a connection was made at some time
	dialErr  error
	failedAt time.Time
}

// New returns a Host, which connects when it is first needed.
func New(opts Options) *Host {
	if opts.KeepAlive == 0 {
		opts.KeepAlive = defaultKeepAlive
	}
	return &Host{opts: opts, tags: shell.NewTags()}
}

// Discard implements shell.Host. Commands run in the login directory, which stays.
func (h *Host) Discard(string) {}

// Leftovers implements shell.Host.
func (h *Host) Leftovers() shell.Tree {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.used {
		return shell.Tree{}
	}
	return shell.Tree{Run: h.runScript, Tag: h.tags.Prefix()}
}

// Close implements shell.Host.
func (h *Host) Close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.client != nil {
		_ = h.client.Close()
		h.client = nil
	}
}

// session opens a session, over a new connection if the old one has gone stale.
func (h *Host) session(ctx context.Context) (*ssh.Session, error) {
	for fresh := false; ; fresh = true {
		client, err := h.connect(ctx)
		if err != nil {
			return nil, err
		}
		stop := context.AfterFunc(ctx, func() { h.drop(client) })
		session, err := client.NewSession()
		stop()
		var refused *ssh.OpenChannelError
		switch {
		case err == nil:
			return session, nil
		case errors.As(err, &refused):
			return nil, failure(ReasonNoRemoteShell, "%s refused a session: %w", h.opts.Address, err)
		case fresh || ctx.Err() != nil:
			return nil, failure(runbundle.ReasonHostUnreachable, "open a session on %s: %w", h.opts.Address, err)
		}
		h.drop(client)
	}
}

func (h *Host) connect(ctx context.Context) (*ssh.Client, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.client != nil {
		return h.client, nil
	}
	if h.dialErr != nil && time.Since(h.failedAt) < redialAfter {
		return nil, h.dialErr
	}
	began := time.Now()
	client, err := dial(ctx, h.opts)
	if err != nil {
		// A quick failure is cheap to repeat, unless it counts as a failed login.
		var known *shell.Error
		if ctx.Err() == nil && (time.Since(began) > time.Second || errors.As(err, &known) && known.Reason != runbundle.ReasonHostUnreachable) {
			h.dialErr, h.failedAt = err, time.Now()
		}
		return nil, err
	}
	h.client, h.used, h.dialErr = client, true, nil
	go h.keepAlive(client)
	return client, nil
}

func (h *Host) drop(client *ssh.Client) {
	_ = client.Close()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.client == client {
		h.client = nil
	}
}

// keepAlive holds idle connections open through firewalls, and closes one whose
// peer has stopped answering, which ends the sessions that wait on it.
func (h *Host) keepAlive(client *ssh.Client) {
	defer h.drop(client)
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		_ = client.Wait() // the sessions report why
	}()
	for {
		select {
		case <-closed:
			return
		case <-time.After(h.opts.KeepAlive):
		}
		silence := time.AfterFunc(missedKeepAlives*h.opts.KeepAlive, func() { _ = client.Close() })
		_, _, err := client.SendRequest("keepalive@openssh.com", true, nil)
		if silence.Stop(); err != nil {
			return
		}
	}
}

func (h *Host) runScript(ctx context.Context, script string) ([]byte, error) {
	session, err := h.session(ctx)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	var out bytes.Buffer
	session.Stdin, session.Stdout = strings.NewReader("export LC_ALL=C\n"+script), &out
	done := make(chan error, 1)
	go func() { done <- session.Run(shellCommand) }()
	select {
	case err := <-done:
		return out.Bytes(), err
	case <-ctx.Done():
		return nil, fmt.Errorf("%s does not answer: %w", h.opts.Address, ctx.Err())
	}
}

func failure(reason, format string, args ...any) error {
	return &shell.Error{Reason: reason, Err: fmt.Errorf(format, args...)}
}
