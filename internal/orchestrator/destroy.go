package orchestrator

import (
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// destroy runs the outstanding cleanups and clears the scratch files. It leaves the
// run's status alone, and fails if a cleanup is still outstanding.
func (s *session) destroy() (Result, error) {
	if !s.exists() {
		return Result{}, s.requireBuilt()
	}
	if err := s.loadSecrets(s.manifest.Lab.Name); err != nil {
		return Result{}, err
	}
	if err := s.admit(nil); err != nil {
		return Result{}, err
	}
	if err := s.begin(); err != nil {
		return Result{}, err
	}
	// Opening the runner would make a run that has not begun look interrupted.
	if s.graph != nil && s.bundle.StateOf(s.manifest) != runbundle.StateBuilt {
		left, err := s.cleanUp()
		if err != nil {
			return Result{}, err
		}
		if left > 0 {
			s.log.Printf("destroy failed; cleanups still outstanding: %d", left)
			return s.result(runbundle.StatusFailed), nil
		}
	}
	if err := s.ClearStaging(s.bundle); err != nil {
		return Result{}, err
	}
	s.log.Printf("destroy is done")
	return s.result(runbundle.StatusSuccess), nil
}

func (s *session) cleanUp() (left int, err error) {
	if err := s.openRunner(); err != nil {
		return 0, err
	}
	labs := map[string]inventory.Snapshot{}
	return s.runner.Destroy(func(sha256 string) inventory.Snapshot {
		if _, ok := labs[sha256]; !ok {
			labs[sha256] = storedSnapshot(s.bundle, sha256)
		}
		return labs[sha256]
	})
}
