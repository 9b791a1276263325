package runbundle

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// Signal is the signal that follows the request's file: SIGTERM for a graceful
// cancel of the run, SIGQUIT for a forced one, and for a stage or an action
// SIGUSR1, which only asks the orchestrator to read control/ now.
func (c Cancel) Signal() syscall.Signal {
	switch {
	case c.Scope != ScopeRun:
		return syscall.SIGUSR1
	case c.Mode == CancelForce:
		return syscall.SIGQUIT
	}
	return syscall.SIGTERM
}

// SignalHolder sends a signal to the process that holds the run lock. It returns
// [os.ErrProcessDone] if there is none that this process can name.
func (b Bundle) SignalHolder(signal syscall.Signal) error {
	holder, err := b.Holder()
	if err != nil {
		return err
	}
	if holder == nil || holder.PID <= 0 || holder.PID == os.Getpid() || !b.lockIsOpenIn(holder.PID) {
		return os.ErrProcessDone
	}
	return os.NewSyscallError("kill", syscall.Kill(holder.PID, signal))
}

// lockIsOpenIn guards against a recorded pid that means another process by now,
// or means it here because it was recorded in a container. Where /proc cannot
// tell, the record is believed.
func (b Bundle) lockIsOpenIn(pid int) bool {
	dir := filepath.Join("/proc", strconv.Itoa(pid), "fd")
	descriptors, err := os.ReadDir(dir)
	if err != nil {
		_, noProc := os.Stat("/proc/self/fd")
		return noProc != nil || !errors.Is(err, fs.ErrNotExist)
	}
	lock, err := os.Stat(b.lockPath())
	if err != nil {
		return false
	}
	for _, descriptor := range descriptors {
		if open, err := os.Stat(filepath.Join(dir, descriptor.Name())); err == nil && os.SameFile(open, lock) {
			return true
		}
	}
	return false
}
