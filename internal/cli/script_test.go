package cli_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/runtower/runtower/internal/cli"
)

func TestMain(m *testing.M) {
	program := func(run func([]string) int) func() {
		return func() { os.Exit(run(os.Args[1:])) }
	}
	testscript.Main(m, map[string]func(){
		"runtower":      program(cli.Runtower),
		"runtowerctl":   program(cli.Ctl),
		"runtower-cert": program(cli.Cert),
	})
}

// TestScripts runs each testdata/*.txtar as a user would type it, with ./workspace in a directory of its own.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			// The race detector otherwise sleeps for a second at each exit.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			examples, err := filepath.Abs("../../examples")
			env.Setenv("EXAMPLES", examples)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "exits 2 runtowerctl nonsense" checks the exact exit code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(ts.Exec("sh", append([]string{"-c", `want=$0; "$@"; got=$?; [ $got = $want ] || { echo "exit code $got" >&2; exit 1; }`}, args...)...))
			},
		},
	})
}
