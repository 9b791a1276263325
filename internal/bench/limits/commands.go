package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// The memory in which every refusal must happen, the Go runtime's own included. The appliance's is
// larger by what the gateway may hold in flight.
const (
	commandMiB   = 256
	applianceMiB = 512
)

// refusal is one input past one limit. Its try fails unless the input is refused for that limit.
type refusal struct {
	name string
	try  func() (took time.Duration, err error)
}

// capped returns a program of bin that the kernel ends if it passes its cap.
func capped(bin, workspace, program string, args ...string) *exec.Cmd {
	capMiB := commandMiB
	if program == "runtower" {
		capMiB = applianceMiB
	}
	// The limit on data counts what is really mapped; one on address space would stop Go from starting.
	limit := fmt.Sprintf(`ulimit -d %d && exec "$@"`, capMiB<<10)
	cmd := exec.Command("sh", append([]string{"-c", limit, "sh", filepath.Join(bin, program)}, args...)...)
	// Thread stacks count too, so their number must not depend on the machine.
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "GOMAXPROCS=2", "RUNTOWER_WORKSPACE=" + workspace}
	return cmd
}

// numbered joins n copies of format, each with its own number.
func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

func step(fields string) string { return "name: n\nsteps:\n- {id: a, run: x, " + fields + "}" }

// endless stands for a file of 100 GiB, which takes no room on the disk.
const endless = "endless"

func commandRefusals(bin, dir string) (refusals []refusal) {
	const checkPlan, showLab = "plan check input --lab wide", "lab show x"
	for _, c := range []struct{ name, file, text, command, limit string }{
		{"a plan past 1 MiB", "input", endless, checkPlan, "1 MiB"},
		{"a plan past 64 levels", "input", strings.Repeat("[", 1<<20), checkPlan, "64 levels"},
		{"a JSON plan past 64 levels", "input", strings.Repeat("[", 9000) + strings.Repeat("]", 9000), checkPlan, "64 levels"},
		{"a plan of too many entries", "input", "- {" + strings.Repeat("a,", 500_000) + "}", checkPlan, "262144 entries"},
		{"a plan of too many steps", "input", "name: n\nsteps:\n" + numbered(30_000, "- {id: s%[1]d, run: x}\n"), checkPlan, "10000 actions"},
		{"a matrix of 2^200 cells", "input", step("matrix: {" + numbered(200, "V%[1]d: [a, b], ") + "}"), checkPlan, "10000 combinations"},
		{"100 million actions", "input", step("matrix: {V: [" + numbered(10_000, "v%[1]d, ") + "]}"), checkPlan, "10000"},
		{"1 GiB of matrix values", "input", step("matrix: {V: " + strings.Repeat("x", 100_000) + "}"), checkPlan, "16 MiB"},
		{"a command past 100 KiB", "input", step("cleanup: " + strings.Repeat("x", 1_000_000)), checkPlan, "100 KiB"},
		{"a pattern past 1,024 bytes", "input", step("expect: [{body_matches: " + strings.Repeat("(a*)", 200_000) + "}]"), checkPlan, "1024 bytes"},
		{"a lab past 8 MiB", "labs/x.ini", endless, showLab, "8 MiB"},
		{"a range of a billion hosts", "labs/x.ini", "h[0:999][0:999][0:999]", showLab, "more hosts"},
		{"a lab of too many assets", "labs/x.yaml", "assets:\n" + numbered(50_000, "- asset_id: a%[1]d\n"), showLab, "10000 assets"},
		{"a lab of too many entries", "labs/x.yaml", "assets: [" + strings.Repeat("{},", 2_700_000) + "]", showLab, "262144 entries"},
		{"a JSON lab of too many entries", "labs/x.json", `{"assets": [` + strings.Repeat("{},", 2_700_000) + "{}]}", showLab, "524288 entries"},
		{"a lab of too many groups", "labs/x.ini", numbered(500_000, "[g%[1]d]\n"), showLab, "20000 groups"},
		{"groups nested too deep", "labs/x.ini", numbered(15_000, "[g%d:children]\ng%d\n") + "[g15000]\nh", showLab, "256 groups"},
		{"a host listed 5 billion times", "labs/x.ini", strings.Repeat("h[1:10000]\n", 500_000), showLab, "500000 times"},
		{"aliases that expand without end", "labs/x.yaml", "a0: &a0 [x]\n" + numbered(60, "a%[2]d: &a%[2]d [*a%[1]d, *a%[1]d]\n"), showLab, "aliases expand"},
		{"a configuration past 1 MiB", "runtower.yaml", endless, "settings show", "1 MiB"},
		{"an allowlist past 1,000 entries", "runtower.yaml", "ui.network.allowlist:\n" + strings.Repeat("- 10.0.0.1\n", 90_000), "settings show", "1000 entries"},
		{"a secret past 64 KiB", "input", strings.Repeat("x", 8<<20), "secret set NAME", "too large|KiB"},
		{"an endless password", "input", endless, "user create name --password-stdin", "too large|bytes"},
		{"an audit row past 1 MiB", "logs/ui_audit.jsonl", strings.Repeat("[", 64<<20) + "\n", "audit verify", "line 1"},
		{"an endless public key", "input", endless, "export verify input --key input", "too large"},
	} {
		refusals = append(refusals, commandRefusal(bin, dir, c.name, c.file, c.command, c.limit, func(workspace string) error {
			return errors.Join(put(workspace, "labs/wide.ini", "h[1:10000]"), put(workspace, c.file, c.text))
		}))
	}
	return append(refusals, archiveRefusals(bin, dir)...)
}

// commandRefusal runs runtowerctl in a new workspace that fill has filled, with file as its standard input.
func commandRefusal(bin, dir, name, file, command, limit string, fill func(workspace string) error) refusal {
	return refusal{fmt.Sprintf("%s, in %d MiB", name, commandMiB), func() (time.Duration, error) {
		workspace, err := os.MkdirTemp(dir, "")
		if err != nil {
			return 0, err
		}
		defer func() { _ = os.RemoveAll(workspace) }()
		if err := fill(workspace); err != nil {
			return 0, err
		}
		cmd := capped(bin, workspace, "runtowerctl", strings.Fields(command)...)
		input, err := os.Open(filepath.Join(workspace, file))
		if err != nil {
			return 0, err
		}
		defer input.Close()
		cmd.Dir, cmd.Stdin = workspace, input
		output, err := cmd.CombinedOutput()
		if cmd.ProcessState == nil {
			return 0, err
		}
		took := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
		// A Go program that runs out of memory exits 2.
		return took, expect(fmt.Sprintf("%s: %s", cmd.ProcessState, output), "^exit status 1: .*("+limit+")")
	}}
}

func put(dir, name, text string) error {
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil || text != endless {
		return err
	}
	return os.Truncate(path, 100<<30)
}
