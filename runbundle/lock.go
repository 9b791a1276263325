package runbundle

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// The verbs of an orchestrator.
const (
	VerbBuild    = "build"
	VerbSimulate = "simulate"
	VerbReplay   = "replay"
	VerbExport   = "export"
	VerbDestroy  = "destroy"
)

// LockFDEnv is the environment variable that tells a child which of its
// descriptors is the run lock.
const LockFDEnv = "RUNTOWER_LOCK_FD"

const (
	lockVersion = "runtower:lock:v1"
	lockSuffix  = ".lock"
)

// ErrLocked means that another verb is at work on the run.
var ErrLocked = errors.New("another verb is at work on it")

// Holder says who holds a run lock. It is zero for a holder that took the lock
// without this package.
type Holder struct {
	Verb  string    `json:"verb"`
	PID   int       `json:"pid"`
	Since time.Time `json:"since"`
}

// Lock is a held run lock: a flock on runs/.locks/ID.lock, which dies with its holder.
//
// Taking, probing and removing a lock file each happen under a brief flock on
// runs/.locks. So a probe never makes a taker fail and never sees half a record,
// and the directory need only hold the files of runs that are active.
type Lock struct {
	bundle Bundle
	file   *os.File
	holder Holder
}

func (b Bundle) lockPath() string { return filepath.Join(b.workspace.locks(), b.id+lockSuffix) }

// Lock takes the run lock for a verb, or returns [ErrLocked]. The bundle need not exist.
func (b Bundle) Lock(verb string) (*Lock, error) {
	if !ValidRunID(b.id) {
		return nil, errors.New("a run id is up to 128 letters, digits, '-', '_' and '.', and starts with a letter or digit")
	}
	if err := os.MkdirAll(b.workspace.locks(), DirPerm); err != nil {
		return nil, err
	}
	unguard, err := lockDir(b.workspace.locks())
	if err != nil {
		return nil, err
	}
	defer unguard()
	file, err := os.OpenFile(b.lockPath(), os.O_RDWR|os.O_CREATE|syscall.O_NOFOLLOW, FilePerm)
	if err != nil {
		return nil, err
	}
	if err := flock(file, syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("run %s: %w", b.id, err), file.Close())
	}
	lock := &Lock{bundle: b, file: file, holder: Holder{Verb: verb, PID: os.Getpid(), Since: time.Now().UTC()}}
	if err := lock.record(); err != nil {
		lock.drop()
		return nil, err
	}
	return lock, nil
}

// AdoptLock takes over the lock that a parent handed to this process as
// descriptor fd, the value of [LockFDEnv]. This process's children do not inherit it.
func (b Bundle) AdoptLock(verb string, fd int) (*Lock, error) {
	var handed, named syscall.Stat_t
	if syscall.Fstat(fd, &handed) != nil || syscall.Stat(b.lockPath(), &named) != nil ||
		handed.Dev != named.Dev || handed.Ino != named.Ino {
		return nil, fmt.Errorf("descriptor %d is not the lock of run %s; unset %s", fd, b.id, LockFDEnv)
	}
	syscall.CloseOnExec(fd)
	file := os.NewFile(uintptr(fd), b.lockPath())
	unguard, err := lockDir(b.workspace.locks())
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	defer unguard()
	if err := flock(file, syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("run %s: %w", b.id, err), file.Close())
	}
	lock := &Lock{bundle: b, file: file, holder: Holder{Verb: verb, PID: os.Getpid(), Since: time.Now().UTC()}}
	_ = lock.record() // the parent's record says the same
	return lock, nil
}

// HandTo starts cmd with the lock as its next free descriptor, 3 unless it has
// ExtraFiles, and names that in [LockFDEnv]. From then on the lock lives as long
// as the child keeps it open, and Release does nothing. After an error the
// caller still holds the lock.
func (l *Lock) HandTo(cmd *exec.Cmd) error {
	if l.file == nil {
		return fs.ErrClosed
	}
	cmd.Env = append(cmd.Environ(), LockFDEnv+"="+strconv.Itoa(3+len(cmd.ExtraFiles)))
	cmd.ExtraFiles = append(cmd.ExtraFiles, l.file)
	// Under the guard, no prober finds our pid in the record of a child that runs.
	unguard, err := lockDir(l.bundle.workspace.locks())
	if err != nil {
		return err
	}
	defer unguard()
	if err := cmd.Start(); err != nil {
		return err
	}
	l.holder.PID = cmd.Process.Pid
	_ = l.record() // it overwrites a block that is there, and the child runs either way
	_ = l.file.Close()
	l.file = nil
	return nil
}

// Release gives the lock up. A second call does nothing.
func (l *Lock) Release() {
	if l.file == nil {
		return
	}
	if unguard, err := lockDir(l.bundle.workspace.locks()); err == nil {
		defer unguard()
		_ = os.Remove(l.bundle.lockPath()) // a file that stays is unlocked, and harmless
	}
	l.drop()
}

// drop unlocks before it closes, because a child between fork and exec shares the descriptor.
func (l *Lock) drop() {
	_ = flock(l.file, syscall.LOCK_UN)
	_ = l.file.Close()
	l.file = nil
}

// record is not synced: after a power cut nobody holds the lock.
func (l *Lock) record() error {
	data, err := json.Marshal(struct {
		SchemaVersion string `json:"schema_version"`
		Holder
	}{lockVersion, l.holder})
	if err != nil {
		return err
	}
	data = append(data, '\n')
	if _, err := l.file.WriteAt(data, 0); err != nil {
		return err
	}
	return l.file.Truncate(int64(len(data)))
}

// Holder returns who holds the run lock, or nil if nobody does. It clears away
// the lock file of a holder that died.
func (b Bundle) Holder() (*Holder, error) {
	if _, err := os.Lstat(b.lockPath()); errors.Is(err, fs.ErrNotExist) || !ValidRunID(b.id) {
		return nil, nil
	}
	unguard, err := lockDir(b.workspace.locks())
	if err != nil {
		return nil, err
	}
	defer unguard()
	file, err := os.OpenFile(b.lockPath(), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	var holder Holder
	recorded := json.NewDecoder(io.LimitReader(file, 4096)).Decode(&holder) == nil
	switch err := flock(file, syscall.LOCK_SH|syscall.LOCK_NB); {
	case errors.Is(err, ErrLocked):
		return &holder, nil
	case err != nil:
		return nil, err
	}
	if recorded { // an empty file may be one that flock(1) is about to lock
		_ = os.Remove(b.lockPath())
	}
	return nil, flock(file, syscall.LOCK_UN)
}

// Holders returns the holder of each run lock that is held, by run id.
func (w Workspace) Holders() (map[string]Holder, error) {
	entries, err := os.ReadDir(w.locks())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	holders := map[string]Holder{}
	for _, entry := range entries {
		id, ok := strings.CutSuffix(entry.Name(), lockSuffix)
		if !ok || !entry.Type().IsRegular() {
			continue
		}
		holder, err := w.Bundle(id).Holder()
		if err != nil {
			return nil, err
		}
		if holder != nil {
			holders[id] = *holder
		}
	}
	return holders, nil
}
