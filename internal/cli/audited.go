package cli

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/internal/appliance"
)

// A command on the host failed after it was recorded; it printed why.
const reasonCommandFailed = "command_failed"

// audited makes the action's audit row durable and only then calls act. If act fails, a second row says so.
func (g *globals) audited(action string, target map[string]any, act func() error) error {
	if err := g.workspace().Prepare(); err != nil {
		return err
	}
	if err := g.record(action, target, audit.Allowed, ""); err != nil {
		return fmt.Errorf("nothing was done: %w", err)
	}
	return g.actAndRecordFailure(action, target, act)
}

// auditedOrReport is audited for what only takes rights or work away: act is called even if the row
// cannot be written, and that failure is then the error.
func (g *globals) auditedOrReport(action string, target map[string]any, act func() error) error {
	if err := g.workspace().CheckOwner(); err != nil {
		return err
	}
	auditErr := g.workspace().Prepare()
	if auditErr == nil {
		auditErr = g.record(action, target, audit.Allowed, "")
	}
	if err := g.actAndRecordFailure(action, target, act); err != nil {
		return err
	}
	if auditErr != nil {
		return fmt.Errorf("this was done, but without a record: %w", auditErr)
	}
	return nil
}

func (g *globals) actAndRecordFailure(action string, target map[string]any, act func() error) error {
	err := act()
	if err != nil {
		_ = g.record(action, target, audit.Failed, reasonCommandFailed) // the act's error matters more
	}
	return err
}

// redact masks credentials in text that someone typed, before it goes into a row.
func (g *globals) redact(text string) string { return secrets.Open(g.workspace().State()).Redact(text) }

// record appends one row in the name of the host's user.
func (g *globals) record(action string, target map[string]any, outcome audit.Outcome, reason string) error {
	// A broken configuration must not keep anyone from mending accounts or settings.
	cfg := config.Default()
	if store, _ := g.config(); store != nil {
		cfg = store.Current()
	}
	log, err := appliance.OpenAudit(g.workspace(), cfg, nil)
	if err != nil {
		return err
	}
	err = log.Append(audit.Event{
		Actor:      audit.Actor{Username: hostUser(), AuthProvider: "cli"},
		Action:     action,
		Target:     target,
		Outcome:    outcome,
		ReasonCode: reason,
	})
	return errors.Join(err, log.Close())
}

// hostUser names the person at the terminal as the host knows them.
func hostUser() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return "uid:" + strconv.Itoa(os.Getuid())
}
