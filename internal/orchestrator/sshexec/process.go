package sshexec

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/runbundle"
)

// linger is how long output is awaited after the script has ended.
const linger = 200 * time.Millisecond

// wrapper is the program that the remote shell reads. Its arguments are the tree
// functions, the tag, the fence, the exports and the command.
//
// It is one compound command, so the shell has read all of it before anything
// runs. From then on standard input is a lifeline: if it ends, the orchestrator
// or the connection has died and the watcher kills the action. Fence lines mark
// where the action's output starts and ends, since the end of the streams may
// never come while a background child holds them.
const wrapper = `{
%[1]s
trap : TERM INT HUP
exec 3<&0 </dev/null 4>&2 2>/dev/null
(
	trap '' TERM INT HUP
	read -r _ <&3
	export LC_ALL=C
	runtower_self=$(exec sh -c 'echo $PPID')
	runtower_kill %[2]s "$$" ""
) >/dev/null 4>&- &
watcher=$!
exec 3<&-
printf '\036%%s %%s %%s\n' %[3]s "$$" "$watcher"
printf '\036%%s\n' %[3]s >&4
(
	exec 2>&4 4>&-
%[4]s
	%[5]s
)
status=$?
kill -KILL "$watcher"
printf '\036%%s %%s\n' %[3]s "$status"
printf '\036%%s\n' %[3]s >&4
exit "$status"
}
`

type process struct {
	host           *Host
	session        *ssh.Session
	tag            string
	wrapper, watch int // pids on the host
	stdout, stderr *fencedStream
	ended          chan struct{} // both streams have ended
	exited         chan shell.Exit
}

// Start implements shell.Host.
func (h *Host) Start(ctx context.Context, c shell.Command) (shell.Process, error) {
	session, err := h.session(ctx)
	if err != nil {
		return nil, err
	}
	fence := rand.Text()
	p := &process{
		host: h, session: session, tag: h.tags.Next(),
		stdout: newFencedStream(c.Stdout, fence), stderr: newFencedStream(c.Stderr, fence),
		ended: make(chan struct{}), exited: make(chan shell.Exit, 1),
	}
	stop := context.AfterFunc(ctx, func() { _ = session.Close() })
	defer stop()
	if err := p.begin(ctx, program(c, p.tag, fence)); err != nil {
		p.detach()
		return nil, err
	}
	go func() { p.exited <- p.wait() }()
	return p, nil
}

func program(c shell.Command, tag, fence string) string {
	var exports strings.Builder
	for _, pair := range c.Env {
		fmt.Fprintf(&exports, "\texport %s\n", shell.Quote(pair))
	}
	fmt.Fprintf(&exports, "\texport %s=%s", shell.TagVariable, tag)
	command := "exec /bin/sh -c " + shell.Quote(c.Script)
	if len(c.Script) > shell.MaxArgument {
		command = "eval " + shell.Quote(c.Script)
	}
	return fmt.Sprintf(wrapper, shell.Functions, tag, fence, exports.String(), command)
}

// begin sends the program and waits until the host says that it runs.
func (p *process) begin(ctx context.Context, program string) error {
	address := p.host.opts.Address
	stdin, _ := p.session.StdinPipe() // these fail only after Start
	stdout, _ := p.session.StdoutPipe()
	stderr, _ := p.session.StderrPipe()
	if err := p.session.Start(shellCommand); err != nil {
		return failure(ReasonNoRemoteShell, "start sh on %s: %w", address, err)
	}
	go func() {
		var copying sync.WaitGroup
		copying.Go(func() { p.stdout.copyFrom(stdout) })
		copying.Go(func() { p.stderr.copyFrom(stderr) })
		copying.Wait()
		close(p.ended)
	}()
	go io.WriteString(stdin, program) //nolint:errcheck // a failure shows as a missing fence
	select {
	case line, ok := <-p.stdout.fences:
		if _, err := fmt.Sscan(line, &p.wrapper, &p.watch); ok && err == nil && p.wrapper > 1 {
			return nil
		}
	case <-ctx.Done():
		// The program has been sent, so it may be running.
		return failure(runbundle.ReasonConnectionLost, "%s did not confirm that the command began: %w", address, ctx.Err())
	}
	<-p.ended
	if p.outcome().Err != nil {
		return p.lost()
	}
	return failure(ReasonNoRemoteShell, "%s did not run sh; it said: %s", address, strings.TrimSpace(p.stdout.preamble()+p.stderr.preamble()))
}

func (p *process) wait() shell.Exit {
	line, ok := <-p.stdout.fences
	var code int
	if _, err := fmt.Sscan(line, &code); !ok || err != nil {
		return p.outcome() // the wrapper itself was killed, or the connection broke
	}
	<-p.stderr.fences
	<-p.stderr.fences
	return shell.Exit{Code: code}
}

// outcome is the session's own exit status.
func (p *process) outcome() shell.Exit {
	switch err := p.session.Wait().(type) { //nolint:errorlint // Wait does not wrap
	case nil:
		return shell.Exit{}
	case *ssh.ExitError:
		return shell.Exit{Code: err.ExitStatus()}
	default:
		return shell.Exit{Err: p.lost()}
	}
}

func (p *process) lost() error {
	return failure(runbundle.ReasonConnectionLost, "the connection to %s broke during the action", p.host.opts.Address)
}

func (p *process) Exited() <-chan shell.Exit { return p.exited }

func (p *process) Tree() shell.Tree {
	return shell.Tree{Run: p.host.runScript, Tag: p.tag, Roots: []int{p.wrapper}, Spare: []int{p.wrapper, p.watch}}
}

func (p *process) Close() {
	select {
	case <-p.ended:
	case <-time.After(linger):
	}
	p.detach()
}

func (p *process) detach() {
	p.stdout.detach()
	p.stderr.detach()
	_ = p.session.Close()
}
