package shell

import (
	"context"
	"crypto/rand"
	_ "embed" // for tree.sh
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// Functions is shell source that defines runtower_signal and runtower_kill. It
// is shell, not Go, because it must run on lab hosts and after the orchestrator
// has been killed.
//
//go:embed tree.sh
var Functions string

// TagVariable is the environment variable by which a command's descendants are
// recognised after they have left its process group.
const TagVariable = "RUNTOWER_TREE"

const (
	pollEvery   = 100 * time.Millisecond
	killRounds  = 10
	stepTimeout = 15 * time.Second
)

// Tags hands out values for TagVariable that all start with one random prefix.
type Tags struct {
	prefix string
	count  atomic.Int64
}

// NewTags returns a source of tags that no other process has.
func NewTags() *Tags { return &Tags{prefix: rand.Text() + "."} }

// Prefix is the tag that matches all that Next has returned.
func (t *Tags) Prefix() string { return t.prefix }

// Next returns a tag that is a prefix of no other.
func (t *Tags) Next() string { return t.prefix + strconv.FormatInt(t.count.Add(1), 10) + "." }

// A Tree is a set of processes on a host. The zero Tree is empty.
type Tree struct {
	// Run runs a script on the host and returns its output.
	Run func(ctx context.Context, script string) ([]byte, error)
	// Tag is what the members' TagVariable starts with.
	Tag string
	// Roots are pids, process groups or sessions that belong to the tree.
	Roots []int
	// Spare are pids that are never signalled.
	Spare []int
}

// Stop ends the tree: TERM, then KILL for what is left when grace has passed or
// force is closed. It returns as soon as the tree is empty, or with an error
// that says what may have survived.
func (t Tree) Stop(grace time.Duration, force <-chan struct{}) error {
	if t.Run == nil {
		return nil
	}
	alive, err := t.terminate(grace, force)
	if err == nil && len(alive) == 0 {
		return nil
	}
	for round := range killRounds {
		time.Sleep(time.Duration(round) * pollEvery / 5)
		if alive, err = t.signal("KILL", alive); err != nil || len(alive) == 0 {
			return err
		}
	}
	return fmt.Errorf("processes %s survived SIGKILL; they may belong to another user", Pids(alive))
}

// terminate sends TERM and returns who is alive when the wait is over.
func (t Tree) terminate(grace time.Duration, force <-chan struct{}) ([]int, error) {
	select {
	case <-force:
		return t.signal("KILL", nil)
	default:
	}
	deadline := time.After(grace)
	alive, err := t.signal("TERM", nil)
	for pause := pollEvery / 10; err == nil && len(alive) > 0; pause = min(2*pause, 5*pollEvery) {
		select {
		case <-force:
			return alive, nil
		case <-deadline:
			return alive, nil
		case <-time.After(pause):
			alive, err = t.signal("0", alive)
		}
	}
	return alive, err
}

// signal signals the tree and returns its members. Those known from the last
// round stay members, even if their parent has gone since.
func (t Tree) signal(name string, known []int) ([]int, error) {
	ctx, cancel := context.WithTimeout(context.Background(), stepTimeout)
	defer cancel()
	out, err := t.Run(ctx, fmt.Sprintf("%s\nruntower_signal %s %s '%s' '%s'\n",
		Functions, name, Quote(t.Tag), Pids(slices.Concat(t.Roots, known)), Pids(t.Spare)))
	if err != nil {
		return known, fmt.Errorf("signal the action's processes: %w", err)
	}
	// A login shell's start-up files may have printed lines of their own first.
	text := strings.TrimSuffix(string(out), "\n")
	var pids []int
	for field := range strings.FieldsSeq(text[strings.LastIndexByte(text, '\n')+1:]) {
		if pid, err := strconv.Atoi(field); err == nil && pid > 1 {
			pids = append(pids, pid)
		}
	}
	return pids, nil
}

// Pids formats process ids as the shell functions take them.
func Pids(pids []int) string {
	words := make([]string, len(pids))
	for i, pid := range pids {
		words[i] = strconv.Itoa(pid)
	}
	return strings.Join(words, " ")
}
