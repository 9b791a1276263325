// Package testtool finds the outside programs that some tests need.
//
// A test whose program is missing is left out and noted in the file that RUNTOWER_TEST_LEFT_OUT
// names, which "make test" prints. With RUNTOWER_TEST_STRICT set, as in CI, it fails instead.
package testtool

import (
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of the first of the named programs that is installed.
func Need(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		// Daemons such as sshd are not on an ordinary user's PATH.
		for _, candidate := range []string{name, "/usr/sbin/" + name} {
			if path, err := exec.LookPath(candidate); err == nil {
				return path
			}
		}
	}
	Missing(t, names[0])
	return ""
}

// NeedRoot leaves the test out unless it runs as root.
func NeedRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Missing(t, "root")
	}
}

// Missing ends a test that cannot run without what.
func Missing(t testing.TB, what string) {
	t.Helper()
	Note(t, what)
	t.Skipf("needs %s", what)
}

// Note records that a test goes on without the part that needs what.
func Note(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("RUNTOWER_TEST_STRICT") != "" {
		t.Fatalf("needs %s", what)
	}
	path := os.Getenv("RUNTOWER_TEST_LEFT_OUT")
	if path == "" {
		return
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	fmt.Fprintf(f, "needs %s: %s\n", what, t.Name())
}
