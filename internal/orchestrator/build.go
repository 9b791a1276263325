package orchestrator

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/runner"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

const (
	// The plan does not compile for the lab; the stage's message names the line.
	reasonBuildFailed = "build_failed"
	// The lab's inventory could not be read when the run was built; mend the file and line that the stage's message names.
	reasonLabUnreadable = "lab_unreadable"
)

// A compiled plan is everything that the lab_provider stage writes.
type compiled struct {
	text     []byte
	snapshot inventory.Snapshot
	plans.Result
}

// build pins the plan, snapshots the lab and compiles. It runs nothing.
func (s *session) build() (Result, error) {
	if s.graph != nil {
		if err := s.checkSameInputs(); err != nil {
			return Result{}, err
		}
		return s.result(runbundle.StatusSuccess), nil
	}
	if built, err := s.buildRun(nil); err != nil {
		return Result{}, err
	} else if !built {
		return s.finish()
	}
	if s.control.Poll(); s.control.Cancel("", "") != nil {
		return s.runStages(schedule.Selection{Stages: schedule.Stages(s.graph)[1:]}, true)
	}
	s.log.Printf("built; simulate runs it")
	return s.result(runbundle.StatusSuccess), nil
}

// buildRun is the lab_provider stage of a run that has no graph. A plan that does
// not compile is refused if the run does not exist, and otherwise fails the stage.
// decision is the resume or retry that asked for the work, if one did.
func (s *session) buildRun(decision *runbundle.Decision) (built bool, err error) {
	if !s.exists() && s.PlanFile == "" {
		return false, fmt.Errorf("there is no run %s in %s; to start one, name a plan with --plan", s.RunID, s.Workspace)
	}
	s.manifest.Lab.Name = cmp.Or(s.manifest.Lab.Name, s.Lab, "default")
	if err := s.loadSecrets(s.manifest.Lab.Name); err != nil {
		return false, err
	}
	c, problem := s.compile()
	if problem == nil && decision != nil {
		problem = checkJudged(decision, c.snapshot)
	}
	if problem != nil && !s.exists() {
		return false, problem
	} else if problem == nil {
		s.manifest.Plan = runbundle.PlanRef{Name: c.Plan.Name, Labels: c.Plan.Labels}
	}
	if err := s.admit(nil); err != nil {
		return false, err
	}
	if !s.exists() {
		if err := s.bundle.WriteFile(runbundle.PlanDraftPath, c.text); err != nil {
			return false, err
		}
		s.manifest.StartedAt, s.manifest.StartedBy = time.Now().UTC(), s.StartedBy
	}
	s.stages = nil
	if err := s.reopen(decision, []string{runbundle.StageLabProvider}); err != nil {
		return false, err
	}
	outcome, err := s.stage(runbundle.StageLabProvider, func(work *control.Work) (runbundle.StageOutcome, error) {
		// A cancel of the run lets the build finish, so that each action gets its row.
		if cause := work.Cause(); cause != nil && cause.Scope == runbundle.ScopeStage {
			return cancelled(runbundle.StageSkipped, cause), nil
		}
		if problem != nil {
			return runbundle.StageOutcome{}, problem
		}
		return s.publish(c)
	})
	return outcome.Status == runbundle.StageSuccess, err
}

// compile reads the plan and the lab, and changes nothing.
func (s *session) compile() (c compiled, err error) {
	file := s.PlanFile
	if _, err := os.Lstat(s.bundle.Path(runbundle.PlanDraftPath)); err == nil && s.exists() || file == "" {
		file = s.bundle.Path(runbundle.PlanDraftPath)
	}
	if c.text, err = readPlan(file); err != nil {
		return c, &shell.Error{Reason: reasonBuildFailed, Err: err}
	}
	if c.snapshot, err = inventory.Load(s.Workspace.Labs(), s.manifest.Lab.Name); err != nil {
		return c, &shell.Error{Reason: reasonLabUnreadable, Err: err}
	}
	failure := &shell.Error{Reason: reasonBuildFailed}
	note := func(err error) error {
		if known, ok := errors.AsType[*shell.Error](err); ok {
			failure.Reason = known.Reason
		}
		return err
	}
	c.Result = plans.Compile(c.text, c.snapshot, plans.CompileOptions{
		CheckSecret: func(name string) error { return note(s.checkSecret(name)) },
		CheckAsset:  func(asset inventory.Asset) error { return note(s.CheckAsset(asset)) },
	})
	for _, problem := range c.Problems {
		failure.Err = errors.Join(failure.Err, fmt.Errorf("%s:%w", path.Base(file), problem))
	}
	if failure.Err != nil {
		return c, failure
	}
	return c, nil
}

// readPlan reads just enough past the limit for the compiler to refuse the plan.
func readPlan(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("read the plan: %w", err)
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, plans.MaxBytes+1))
}

func (s *session) checkSecret(name string) error {
	if _, ok := s.secrets[name]; ok {
		return nil
	}
	return &shell.Error{Reason: runner.ReasonSecretUnavailable, Err: fmt.Errorf(
		`secret %s is not available in lab %s; add it with "runtowerctl secret set %[1]s --labs %[2]s"`, name, s.manifest.Lab.Name)}
}

// publish writes the graph last: a run that has one is built.
func (s *session) publish(c compiled) (runbundle.StageOutcome, error) {
	pinned := &s.manifest.Extensions.OperatorInterface
	pinned.PlanDraftPath, pinned.PlanDraftSHA256 = runbundle.PlanDraftPath, "sha256:"+c.SHA256
	s.manifest.Lab.InventorySnapshotSHA256 = c.snapshot.SHA256()
	for _, write := range []func() error{
		func() error { return s.bundle.WriteFile(runbundle.PlanDraftPath, c.text) },
		func() error { return s.bundle.WriteFile(runbundle.SnapshotPath, c.snapshot.Canonical()) },
		func() error { return s.bundle.WriteManifest(s.manifest) },
		func() error { return s.bundle.WriteJSON(runbundle.GraphPath, c.Graph) },
	} {
		if err := write(); err != nil {
			return runbundle.StageOutcome{}, err
		}
	}
	s.graph, s.snapshot = c.Graph, c.snapshot
	s.expect(schedule.Stages(s.graph)[1:])
	return succeeded(fmt.Sprintf("assets: %d, actions: %d", len(c.snapshot.Assets), len(c.Graph.Nodes))), nil
}

// checkSameInputs refuses a plan or a lab other than those that the run was built with.
func (s *session) checkSameInputs() error {
	if s.Lab != "" && s.Lab != s.manifest.Lab.Name {
		return fmt.Errorf("run %s was built for lab %s; use a new run id for lab %s", s.RunID, s.manifest.Lab.Name, s.Lab)
	}
	if s.PlanFile == "" {
		return nil
	}
	text, err := readPlan(s.PlanFile)
	if err != nil {
		return err
	}
	if hash, _ := plans.Hash(text); "sha256:"+hash != s.manifest.Extensions.OperatorInterface.PlanDraftSHA256 {
		return fmt.Errorf("run %s was built from another plan than %s; use a new run id", s.RunID, s.PlanFile)
	}
	return nil
}
