package runbundle

import (
	"path/filepath"
	"strings"
)

// Paths inside a bundle, with forward slashes. Pass them to [Bundle.Path].
const (
	ManifestPath       = "manifest.json"
	PlanDraftPath      = "inputs/plan_draft.yaml"
	SnapshotPath       = "lab/inventory_snapshot.json"
	GraphPath          = "plan/expanded_graph.json"
	GroundTruthPath    = "ground_truth.jsonl"
	RunnerDir          = "runner"
	ActionsDir         = "runner/actions"
	RawLogsPath        = "raw/otlp/logs.jsonl"
	CriteriaPath       = "criteria/results.jsonl"
	ReportJSONPath     = "report/report.json"
	ReportHTMLPath     = "report/report.html"
	ReportJUnitPath    = "report/junit.xml"
	RunLogPath         = "logs/run.txt"
	HealthPath         = "logs/health.json"
	ControlDir         = "control"
	HistoryDir         = "control/history"
	CancelPath         = "control/cancel.json"
	StopPath           = "control/stop.json"
	ResumeDecisionPath = "control/resume_decision.json"
	RetryDecisionPath  = "control/retry_decision.json"
	InvestigatedPath   = "control/investigated.json"
	QuarantineDir      = "unredacted"
	StagingDir         = ".staging"
)

// The modes of what a bundle holds.
const (
	DirPerm  = 0o750
	FilePerm = 0o640
)

const maxRunIDLength = 128

// Workspace is the root directory that holds runs/.
type Workspace string

// Runs is the directory of bundles.
func (w Workspace) Runs() string { return filepath.Join(string(w), "runs") }

// Exports is the directory of one run's exports.
func (w Workspace) Exports(runID string) string {
	return filepath.Join(string(w), "exports", safeRunID(runID))
}

func (w Workspace) locks() string { return filepath.Join(w.Runs(), ".locks") }

// Bundle names a run's bundle, which need not exist. An id that [ValidRunID]
// refuses names a bundle on which every read and write fails.
func (w Workspace) Bundle(runID string) Bundle {
	return Bundle{workspace: w, id: safeRunID(runID)}
}

// safeRunID keeps an unchecked id from naming a path outside runs/: no system
// call accepts a NUL.
func safeRunID(id string) string {
	if ValidRunID(id) {
		return id
	}
	return "\x00"
}

// ValidRunID reports whether id may name a run: up to 128 letters, digits, '-',
// '_' and single dots, starting with a letter or digit. Runtower itself uses UUIDs.
func ValidRunID(id string) bool {
	if id == "" || len(id) > maxRunIDLength || strings.Contains(id, "..") {
		return false
	}
	for i, c := range []byte(id) {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		if !alphanumeric && (i == 0 || c != '-' && c != '_' && c != '.') {
			return false
		}
	}
	return true
}

// Bundle is the directory of one run. It holds no open file and is cheap to copy.
type Bundle struct {
	workspace Workspace
	id        string
}

// ID is the run's id.
func (b Bundle) ID() string { return b.id }

// Workspace is the workspace that the bundle is in.
func (b Bundle) Workspace() Workspace { return b.workspace }

// Dir is the bundle's directory.
func (b Bundle) Dir() string { return filepath.Join(b.workspace.Runs(), b.id) }

// Path joins run-relative paths, such as [ManifestPath], to the bundle's directory.
// It does not check them: paths from users go through package artifacts.
func (b Bundle) Path(elem ...string) string { return filepath.Join(b.Dir(), filepath.Join(elem...)) }
