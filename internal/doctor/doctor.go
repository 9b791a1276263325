// Package doctor examines a workspace and says how to mend what is wrong with it.
//
// [Examine] writes nothing and connects to no host, so it is safe before a first start and beside a
// running appliance. A failure is something that stops the appliance or a run; a warning is something
// that will, or that is probably not meant.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/workspace"
)

// Status is how a check went.
type Status string

// The statuses of a [Finding].
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
	// Skip means that the check depends on a configuration that does not load.
	Skip Status = "skip"
)

// Finding is one result. Where Fix is empty and something is wrong, Message has the way out.
type Finding struct {
	Check   string `json:"check"`
	Status  Status `json:"status"`
	Message string `json:"message"`
	Fix     string `json:"fix,omitempty"`
}

// Options says what to examine.
type Options struct {
	Dir    workspace.Dir
	Config func() (*config.Store, error)
	// KnownHosts gives the file of trusted SSH host keys.
	KnownHosts func(config.Config) string
	Now        time.Time
}

// exam gathers the findings of one check after another.
type exam struct {
	Options
	// cfg is nil if the configuration does not load.
	cfg        *config.Config
	configFile string
	check      string
	findings   []Finding
}

// Examine runs every check. Each has at least one finding.
func Examine(ctx context.Context, options Options) []Finding {
	e := &exam{Options: options}
	for _, check := range []struct {
		name        string
		needsConfig bool
		// run reports what is wrong, and returns what to say if nothing is.
		run func() string
	}{
		{"config", false, e.config},
		{"permissions", false, e.permissions},
		{"ports", true, e.ports},
		{"certificates", true, e.certificates},
		{"accounts", true, e.accounts},
		{"labs", true, e.labs},
		{"disk", true, e.disk},
		{"audit", false, func() string { return e.audit(ctx) }},
	} {
		e.check = check.name
		before := len(e.findings)
		if check.needsConfig && e.cfg == nil {
			e.report(Skip, "", "not checked until the configuration loads")
		} else if summary := check.run(); len(e.findings) == before {
			e.report(OK, "", "%s", summary)
		}
	}
	return e.findings
}

func (e *exam) report(status Status, fix, format string, args ...any) {
	e.findings = append(e.findings, Finding{e.check, status, fmt.Sprintf(format, args...), fix})
}

func (e *exam) config() string {
	store, err := e.Config()
	if err != nil {
		fix := "correct it there; docs/configuration.md lists every key"
		if errors.Is(err, config.ErrDamagedSettings) {
			fix = ""
		}
		for line := range strings.SplitSeq(err.Error(), "\n") {
			e.report(Fail, fix, "%s", line)
		}
	}
	if store == nil {
		return ""
	}
	e.cfg, e.configFile = new(store.Current()), store.File()
	for _, warning := range store.Warnings() {
		e.report(Warn, "", "%s", warning)
	}
	if e.cfg.TestMode.Seed != "" {
		e.report(Warn, "remove test_mode.seed", "the test mode is on, so ids repeat and audit times are not real")
	}
	e.namedFiles()
	e.forwarding()
	return cmp.Or(e.configFile, "no file; the defaults and the environment apply")
}

// some names the first few of a list that may be long.
func some(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
