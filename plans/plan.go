package plans

import (
	"cmp"
	_ "embed"
	"fmt"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/strictyaml"
)

//go:embed schema/plan.schema.json
var schema string

// Schema returns the JSON Schema of the plan format, for editors. [Parse] is the
// authority, and checks more than a schema can.
func Schema() []byte { return []byte(schema) }

const (
	planVersion    = "runtower:plan:v1"
	defaultTimeout = Duration(10 * time.Minute)
	defaultWithin  = Duration(30 * time.Second)
)

// Plan is a checked plan, with its defaults filled in.
type Plan struct {
	SchemaVersion string            `json:"schema_version,omitempty"`
	Name          string            `json:"name"`
	Description   string            `json:"description,omitempty"`
	Labels        map[string]string `json:"labels,omitempty"`
	Steps         []Step            `json:"steps"`
}

// Step is a command, the assets to run it on and the telemetry that it should cause.
type Step struct {
	ID          string `json:"id"`
	Description string `json:"description,omitempty"`
	// Technique is an optional ATT&CK label, such as T1078.
	Technique string  `json:"technique,omitempty"`
	Targets   Targets `json:"targets,omitzero"`
	// Matrix runs the step once for each combination of these variables' values.
	Matrix map[string][]string `json:"matrix,omitempty"`
	Env    map[string]string   `json:"env,omitempty"`
	// Secrets names secrets to pass as variables. No name occurs in more than
	// one of Matrix, Env and Secrets, and none starts with RUNTOWER_.
	Secrets []string `json:"secrets,omitempty"`
	// Needs holds the ids of steps whose every action must succeed first.
	Needs   []string `json:"needs,omitempty"`
	Run     string   `json:"run"`
	Cleanup string   `json:"cleanup,omitempty"`
	// Timeout is 10 minutes unless stated.
	Timeout Duration `json:"timeout"`
	// ContinueOnError makes a failure leave the run partial rather than failed.
	ContinueOnError bool `json:"continue_on_error,omitempty"`
	// Idempotent lets a resume run an action again that was cut off.
	Idempotent bool          `json:"idempotent,omitempty"`
	Expect     []Expectation `json:"expect,omitempty"`
}

// Targets selects assets. Every field that is set must hold: the asset is one
// of Assets, has all of Tags, and has one of OS and one of Roles. The zero
// value selects every asset.
type Targets struct {
	Assets []string `json:"assets,omitempty"`
	Tags   []string `json:"tags,omitempty"`
	OS     []string `json:"os,omitempty"`
	Roles  []string `json:"roles,omitempty"`
}

// Expectation describes log records that each action of a step should cause.
// A record matches if every condition that is set holds.
type Expectation struct {
	// Name is unique within the step: "expectation N" unless stated.
	Name string `json:"name"`
	// Marker requires the action's RUNTOWER_MARKER in the record.
	Marker       bool   `json:"marker,omitempty"`
	BodyContains string `json:"body_contains,omitempty"`
	// BodyMatches is a valid RE2 expression.
	BodyMatches string `json:"body_matches,omitempty"`
	// Attributes must be on the record or its resource. Values are compared as
	// text, so 4624 and "4624" are the same expectation.
	Attributes map[string]string `json:"attributes,omitempty"`
	// MinCount is 1 unless stated.
	MinCount int `json:"min_count"`
	// Within is 30 seconds unless stated.
	Within Duration `json:"within"`
}

// Duration is a positive time.Duration that is written like "90s" or "1h30m".
type Duration time.Duration

func (d Duration) String() string {
	text := time.Duration(d).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil || parsed <= 0 {
		return fmt.Errorf("%s is not a length of time; write a number above zero with its unit, such as 500ms, 30s, 5m or 1h", strictyaml.Quote(string(text)))
	}
	*d = Duration(parsed)
	return nil
}

// Parse checks a plan without a lab. It returns the plan, or else its problems
// in the order of the text.
func Parse(src []byte) (*Plan, []Problem) {
	root, problems := read(src)
	if problems != nil {
		return nil, problems
	}
	return parse(root)
}

func parse(root *strictyaml.Node) (*Plan, []Problem) {
	var plan Plan
	var problems problemList
	mismatches := strictyaml.Decode(root, &plan)
	switch {
	case root.Kind != strictyaml.Map:
		problems.add(root, "a plan is a mapping with a name and steps, but this is %s", root.Kind)
	case plan.SchemaVersion != "" && plan.SchemaVersion != planVersion:
		problems.add(root.At("schema_version"), "schema_version is %s, but this Runtower reads %q; upgrade it", strictyaml.Quote(plan.SchemaVersion), planVersion)
	case len(mismatches) > 0:
		for _, mismatch := range mismatches {
			problems = append(problems, Problem{mismatch.Line, mismatch.Column, mismatch.Message})
		}
	default:
		plan.fillDefaults()
		problems.checkPlan(&plan, root)
	}
	if len(problems) > 0 {
		return nil, problems.sorted()
	}
	return &plan, nil
}

func (p *Plan) fillDefaults() {
	for i := range p.Steps {
		step := &p.Steps[i]
		step.Timeout = cmp.Or(step.Timeout, defaultTimeout)
		for j := range step.Expect {
			expect := &step.Expect[j]
			expect.Name = cmp.Or(expect.Name, fmt.Sprintf("expectation %d", j+1))
			expect.MinCount = cmp.Or(expect.MinCount, 1)
			expect.Within = cmp.Or(expect.Within, defaultWithin)
		}
	}
}
