package durable

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// StepKind names one kind of I/O.
type StepKind string

// The kinds of I/O that this package does.
const (
	StepOpen     StepKind = "open"
	StepWrite    StepKind = "write"
	StepTruncate StepKind = "truncate"
	StepSync     StepKind = "sync"
	StepSyncDir  StepKind = "syncdir"
	StepRename   StepKind = "rename"
	StepMkdir    StepKind = "mkdir"
	StepRemove   StepKind = "remove"
)

// Step is one piece of I/O that is about to happen.
type Step struct {
	Kind StepKind
	Path string
	File *os.File // set for write, truncate and sync
}

type interceptor struct {
	prefix string
	hook   func(Step) error
}

// interceptors is empty outside tests. It is keyed by directory, not passed as an option, so that
// no public package needs a test seam in its API and tests can still run in parallel.
var interceptors sync.Map

// Intercept calls hook before each step at or below dir, until stop is called.
// An error from hook fails the step. It is for package durabletest.
func Intercept(dir string, hook func(Step) error) (stop func()) {
	key := &interceptor{prefix: filepath.Clean(dir) + "/", hook: hook}
	interceptors.Store(key, nil)
	return func() { interceptors.Delete(key) }
}

func before(step Step) error {
	for key := range interceptors.Range {
		in := key.(*interceptor)
		if !strings.HasPrefix(step.Path+"/", in.prefix) {
			continue
		}
		if err := in.hook(step); err != nil {
			return &fs.PathError{Op: string(step.Kind), Path: step.Path, Err: err}
		}
	}
	return nil
}
