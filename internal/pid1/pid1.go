// Package pid1 does the work of an init, for a container that has no other.
//
// Process 1 inherits every orphan and must reap it. It cannot do so beside os/exec, whose waits it
// would rob, so it runs the program again as its child and does nothing else.
package pid1

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
)

// Is reports whether this process is the first of its PID namespace.
func Is() bool { return os.Getpid() == 1 }

// Run starts this program again with the same arguments, passes signals on to it and reaps orphans.
// It returns the child's exit code, or 128 plus the signal that killed it.
func Run() (int, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT)
	child, err := syscall.ForkExec(self, os.Args, &syscall.ProcAttr{
		Env:   os.Environ(),
		Files: []uintptr{0, 1, 2},
		// In a group of its own, a Ctrl-C reaches it once: from here, and not from the terminal too.
		Sys: &syscall.SysProcAttr{Setpgid: true},
	})
	if err != nil {
		return 0, err
	}
	go func() {
		for received := range signals {
			_ = syscall.Kill(child, received.(syscall.Signal)) // it may just have ended
		}
	}()
	return reapUntil(child)
}

func reapUntil(child int) (int, error) {
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, 0, nil)
		switch {
		case err != nil && !errors.Is(err, syscall.EINTR):
			return 0, err
		case pid == child && status.Signaled():
			return 128 + int(status.Signal()), nil
		case pid == child:
			return status.ExitStatus(), nil
		}
	}
}
