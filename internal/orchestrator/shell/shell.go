// Package shell is what the runner and its executors agree on: how a script is
// started on a host, and how everything that it spawned is found and ended.
//
// A host needs a POSIX shell and the usual awk, grep and cat, and nothing of
// Runtower's.
package shell

import (
	"context"
	"io"
	"strings"
)

// MaxArgument is the longest script that is passed to "sh -c". Linux refuses an
// argument of 128 KiB, so longer ones travel on standard input.
const MaxArgument = 100 << 10

// A Command is a script to run with standard input closed.
type Command struct {
	Script string
	// Env holds NAME=value pairs. They never appear in an argument list.
	Env []string
	// Dir names the working directory, on hosts that give each action its own.
	// Commands with the same Dir share it until Host.Discard.
	Dir            string
	Stdout, Stderr io.Writer
}

// A Host runs commands on one lab asset. Its methods are safe for concurrent use.
// If the orchestrator dies, commands that are under way end too.
type Host interface {
	// Start returns once the command runs. After an error it has not run, unless
	// the reason is that the connection was lost.
	Start(ctx context.Context, cmd Command) (Process, error)
	// Discard removes the working directory with this name.
	Discard(dir string)
	// Leftovers is whatever commands that have finished left running.
	Leftovers() Tree
	Close()
}

// A Process is a started command.
type Process interface {
	// Exited delivers one value when the script itself has ended, whatever its
	// background children do.
	Exited() <-chan Exit
	// Tree is the script and all that it has started.
	Tree() Tree
	// Close delivers the remaining output. Nothing is written after it returns.
	Close()
}

// Exit is how a script ended.
type Exit struct {
	// Code is the exit status; 128+n after signal n, as shells report it.
	Code int
	// Err is set instead when the status is unknown.
	Err error
}

// Error is a failure of the host, as opposed to one of the script.
type Error struct {
	Reason string // a reason code
	Err    error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Quote returns s as one word of shell source.
func Quote(s string) string {
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
