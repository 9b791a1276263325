package durabletest

import (
	"fmt"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/testtool"
)

// SmallFS returns a directory that is a file system of its own, of the given size.
// Other processes see it too. Mounting needs root; without it the test is left out.
func SmallFS(t testing.TB, bytes int) string {
	t.Helper()
	dir := t.TempDir()
	options := fmt.Sprintf("size=%d,mode=0755", bytes)
	if err := exec.Command("mount", "-t", "tmpfs", "-o", options, "tmpfs", dir).Run(); err != nil {
		testtool.Missing(t, "the right to mount a tmpfs")
	}
	t.Cleanup(func() { assert.NoError(t, exec.Command("umount", "--lazy", dir).Run()) })
	return dir
}
