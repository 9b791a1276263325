// Package proctest lets a test follow the processes that a plan's script starts.
package proctest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/testtool"
)

const (
	patience = 30 * time.Second
	tick     = 10 * time.Millisecond
)

// A Family is a script whose children try the usual ways to outlive it.
type Family struct {
	// Script is one line that starts the children and waits for them.
	Script string
	file   string
}

const members = 5

// NewFamily returns a family, any survivors of which are killed when the test ends.
func NewFamily(t testing.TB) *Family {
	t.Helper()
	testtool.Need(t, "setsid")
	testtool.Need(t, "ps")
	f := &Family{file: filepath.Join(t.TempDir(), "pids")}
	child := fmt.Sprintf(`sh -c "echo \$\$ >>%s; exec sleep 300"`, f.file)
	f.Script = fmt.Sprintf(`%[1]s & (setsid %[1]s &); (env -i %[1]s &); env -i setsid %[1]s & (trap "" TERM; %[1]s) & wait`, child)
	t.Cleanup(func() {
		for _, pid := range f.alive() {
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
	})
	return f
}

// WaitStarted waits until every member runs.
func (f *Family) WaitStarted(t testing.TB) {
	t.Helper()
	require.Eventually(t, func() bool { return len(f.alive()) == members }, patience, tick, "the script's children did not start")
}

// WaitGone waits until no member is left.
func (f *Family) WaitGone(t testing.TB) {
	t.Helper()
	require.Eventually(t, f.Gone, patience, tick, "the script's children are still alive")
}

// Gone reports whether no member is left.
func (f *Family) Gone() bool { return len(f.alive()) == 0 }

func (f *Family) alive() []int {
	text, _ := os.ReadFile(f.file) // none yet, if it is missing
	var pids []int
	for field := range strings.FieldsSeq(string(text)) {
		if pid, _ := strconv.Atoi(field); Alive(pid) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// Alive reports whether a process exists and is no zombie.
func Alive(pid int) bool {
	if pid <= 0 || syscall.Kill(pid, 0) != nil {
		return false
	}
	state, err := exec.Command("ps", "-o", "state=", "-p", strconv.Itoa(pid)).Output()
	return err == nil && !strings.HasPrefix(string(state), "Z")
}

// WaitForFile waits until a script has created path.
func WaitForFile(t testing.TB, path string) {
	t.Helper()
	require.Eventually(t, func() bool {
		_, err := os.Stat(path)
		return err == nil
	}, patience, tick, "%s did not appear", path)
}
