package runbundle

// Reason codes that bundles record for runs, stages and attempts. An
// orchestrator may add its own.
const (
	// Nothing went wrong.
	ReasonOK = "ok"
	// An operator cancelled the run; resume it to do the rest.
	ReasonRunCancelled = "run_cancelled"
	// An operator cancelled this stage; retry the stage to run it again.
	ReasonStageCancelled = "stage_cancelled"
	// An operator cancelled this action; retry it by name to run it again.
	ReasonActionCancelled = "action_cancelled"
	// A pause stopped the run at a safe point; resume it once the pause is lifted.
	ReasonStoppedByPause = "stopped_by_pause"
	// The orchestrator ended without finishing, as after a crash; resume the run.
	ReasonInterrupted = "interrupted"
	// At least one action failed; its row in the ground truth says why.
	ReasonActionFailed = "action_failed"
	// The command exited with a status other than 0; read its stderr.txt.
	ReasonNonzeroExit = "nonzero_exit"
	// The command ran past the step's timeout and was ended; raise it or mend the command.
	ReasonTimeout = "timeout"
	// A step that this one needs did not succeed; mend that step and retry.
	ReasonDependencyFailed = "dependency_failed"
	// No connection to the asset could be made; check its address and that sshd runs.
	ReasonHostUnreachable = "host_unreachable"
	// The asset's host key is not recorded; check it with "runtowerctl lab trust".
	ReasonHostKeyUnknown = "host_key_unknown"
	// The asset's host key differs from the recorded one; find out why before trusting it again.
	ReasonHostKeyChanged = "host_key_changed"
	// The asset refused the login; check the user and key in the inventory.
	ReasonSSHAuthFailed = "ssh_auth_failed"
	// The connection broke while the action ran; check the asset, then retry.
	ReasonConnectionLost = "connection_lost"
	// A local asset cannot run here, for want of /bin/sh (as in the container) or of the right to become orchestrator.local_user; use an SSH asset, or mend the setting.
	ReasonLocalUnavailable = "local_unavailable"
	// Some expected telemetry did not arrive; the report shows which.
	ReasonExpectationMissed = "expectation_missed"
	// The manifest cannot be read; restore the bundle from a backup or remove it.
	ReasonManifestDamaged = "manifest_damaged"
)

// CouldNotConnect reports whether an attempt's reason code says that its asset was out of reach.
func CouldNotConnect(reasonCode string) bool {
	switch reasonCode {
	case ReasonHostUnreachable, ReasonHostKeyUnknown, ReasonHostKeyChanged, ReasonSSHAuthFailed, ReasonConnectionLost:
		return true
	}
	return false
}
