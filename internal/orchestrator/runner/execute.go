package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// startTimeout bounds connecting and logging in, which a step's timeout does not count.
const startTimeout = time.Minute

// An ending is how a script ended.
type ending struct {
	outcome runbundle.Outcome
	reason  string
	message string
	code    *int
	ran     bool // it may have changed the host
}

func (e ending) describe(took time.Duration) string {
	if took = took.Round(time.Millisecond); e.outcome == runbundle.OutcomeSuccess {
		return fmt.Sprintf("succeeded in %s", took)
	}
	return fmt.Sprintf("%s after %s (%s): %s", e.outcome, took, e.reason, e.message)
}

func hostFailure(err error) ending {
	end := ending{outcome: runbundle.OutcomeFailed, reason: runbundle.ReasonConnectionLost, message: err.Error()}
	if known, ok := errors.AsType[*shell.Error](err); ok {
		end.reason = known.Reason
	}
	end.ran = end.reason == runbundle.ReasonConnectionLost
	return end
}

// execute runs a script until it ends, the timeout passes or ctx is cancelled.
func (a *action) execute(ctx context.Context, script string, timeout time.Duration, out *outputs) ending {
	starting, stop := context.WithTimeout(ctx, startTimeout)
	defer stop()
	process, err := a.host.Start(starting, shell.Command{Script: script, Env: a.env, Dir: a.node.ActionID, Stdout: out.stdout, Stderr: out.stderr})
	if err != nil {
		end := hostFailure(err)
		if ctx.Err() != nil && end.ran {
			return a.cancelled()
		} else if ctx.Err() != nil {
			end.outcome, end.reason, end.message = runbundle.OutcomeCancelled, schedule.ReasonCancelledBeforeStart, "it had not begun"
		}
		return end
	}
	defer process.Close()
	deadline := time.NewTimer(timeout)
	defer deadline.Stop()
	end := ending{ran: true}
	select {
	case exit := <-process.Exited():
		return exited(exit)
	case <-deadline.C:
		end.outcome, end.reason, end.message = runbundle.OutcomeFailed, runbundle.ReasonTimeout, "it ran past its timeout of "+plans.Duration(timeout).String()
	case <-ctx.Done():
		end = a.cancelled()
	}
	if err := process.Tree().Stop(a.Grace, a.work.Forced.Done()); err != nil {
		end.message += "; " + err.Error()
		return end
	}
	select { // for the last words of a script that traps TERM
	case exit := <-process.Exited():
		if exit.Err == nil {
			end.code = &exit.Code
		}
	case <-time.After(time.Second):
	}
	return end
}

func (a *action) cancelled() ending {
	cause := a.work.Cause()
	message := fmt.Sprintf("%s cancelled the %s", cmp.Or(cause.RequestedBy, "someone"), cause.Scope)
	return ending{outcome: runbundle.OutcomeCancelled, reason: control.Reason(cause), message: message, ran: true}
}

func exited(exit shell.Exit) ending {
	switch {
	case exit.Err != nil:
		return hostFailure(exit.Err)
	case exit.Code != 0:
		return ending{runbundle.OutcomeFailed, runbundle.ReasonNonzeroExit, fmt.Sprintf("exit status %d", exit.Code), &exit.Code, true}
	default:
		return ending{runbundle.OutcomeSuccess, runbundle.ReasonOK, "", &exit.Code, true}
	}
}
