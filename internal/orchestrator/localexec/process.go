package localexec

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/shell"
)

const (
	// linger is how long output is awaited after the script has ended, for the
	// likes of "exec > >(tee log)".
	linger = 200 * time.Millisecond
	// pipeCapacity is the most that an unprivileged process can make a pipe hold.
	pipeCapacity = 1 << 20
)

type process struct {
	host    *Host
	tag     string
	pid     int
	exited  chan shell.Exit
	outputs []*os.File
	copying sync.WaitGroup
}

func (h *Host) spawn(cmd *exec.Cmd, tag string, c shell.Command) (*process, error) {
	p := &process{host: h, tag: tag, exited: make(chan shell.Exit, 1)}
	stdout, err := p.pipeTo(c.Stdout)
	if err != nil {
		return nil, err
	}
	defer stdout.Close()
	stderr, err := p.pipeTo(c.Stderr)
	if err != nil {
		return nil, err
	}
	defer stderr.Close()
	cmd.Stdout, cmd.Stderr = stdout, stderr
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p.pid = cmd.Process.Pid
	h.guard.watch(p.pid)
	go func() { p.exited <- exitOf(cmd, cmd.Wait()) }()
	return p, nil
}

func exitOf(cmd *exec.Cmd, err error) shell.Exit {
	if cmd.ProcessState == nil {
		return shell.Exit{Err: err}
	}
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return shell.Exit{Code: 128 + int(status.Signal())}
	}
	return shell.Exit{Code: cmd.ProcessState.ExitCode()}
}

// pipeTo returns the write end of a pipe whose content is copied to dst.
func (p *process) pipeTo(dst io.Writer) (*os.File, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	if c := p.host.account.credential; c != nil {
		_ = w.Chown(int(c.Uid), int(c.Gid)) // or "echo >/dev/stderr" is refused
	}
	p.outputs = append(p.outputs, r)
	p.copying.Add(1)
	go func() {
		defer r.Close()
		if ended := copyOutput(dst, r); ended {
			p.copying.Done()
			return
		}
		// A background child holds the pipe. Keep reading, or it dies of SIGPIPE.
		p.host.pipes.Store(r, nil)
		defer p.host.pipes.Delete(r)
		p.copying.Done()
		_, _ = io.Copy(io.Discard, r)
	}()
	return w, nil
}

// copyOutput copies until the pipe ends or its deadline has passed and what it
// then holds is copied. It outlasts errors of dst, so the script never blocks.
func copyOutput(dst io.Writer, pipe *os.File) (ended bool) {
	buf := make([]byte, 512) // most actions print little
	for {
		n, err := pipe.Read(buf)
		if n > 0 {
			_, _ = dst.Write(buf[:n])
		}
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			drain(dst, pipe, buf)
			return false
		case err != nil:
			return true
		case n == len(buf) && n < 64<<10:
			buf = make([]byte, 64<<10)
		}
	}
}

// drain copies what the pipe holds now, without waiting for more.
func drain(dst io.Writer, pipe *os.File, buf []byte) {
	raw, err := pipe.SyscallConn()
	if err != nil || pipe.SetReadDeadline(time.Time{}) != nil {
		return
	}
	_ = raw.Read(func(fd uintptr) bool {
		for left := pipeCapacity; left > 0; {
			n, _ := syscall.Read(int(fd), buf)
			if n <= 0 {
				break
			}
			_, _ = dst.Write(buf[:n])
			left -= n
		}
		return true
	})
}

func (p *process) Exited() <-chan shell.Exit { return p.exited }

func (p *process) Tree() shell.Tree {
	return shell.Tree{Run: p.host.runScript, Tag: p.tag, Roots: []int{p.pid}}
}

func (p *process) Close() {
	for _, pipe := range p.outputs {
		_ = pipe.SetReadDeadline(time.Now().Add(linger)) // fails if the pipe has ended
	}
	p.copying.Wait()
	p.host.guard.forget(p.pid)
}
