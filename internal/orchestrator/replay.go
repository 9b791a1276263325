package orchestrator

import (
	"fmt"

	"github.com/runtower/runtower/runbundle"
)

// replay judges and reports again from the bundle alone. The run keeps its status
// until the new one is ready, so a replay that is cancelled or killed changes none.
func (s *session) replay() (Result, error) {
	if err := s.requireBuilt(); err != nil {
		return Result{}, err
	}
	if s.manifest.Status == "" {
		return Result{}, fmt.Errorf("run %s is %s, and only a run that has ended can be replayed; simulate or resume it first", s.RunID, s.bundle.StateOf(s.manifest))
	}
	if err := s.admit(nil); err != nil {
		return Result{}, err
	}
	if err := s.begin(); err != nil {
		return Result{}, err
	}
	if s.graph.HasExpectations() {
		if _, err := s.stage(runbundle.StageValidation, cancellable(s.validate)); err != nil {
			return Result{}, err
		}
	}
	if s.control.Cancel(runbundle.StageValidation, "") != nil {
		s.log.Printf("the replay was cancelled; the run stays as it was")
		return s.result(runbundle.StatusFailed), nil
	}
	return s.finish()
}
