package controlplane

import (
	"cmp"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

const defaultLab = "default"

const (
	// The plan has problems for this lab; the details list each with its line.
	reasonPlanInvalid = "plan_invalid"
	// The lab's inventory cannot be read; the message names the file and line.
	reasonLabInvalid = "lab_invalid"
	// Only an admin of every lab may target a local asset; set orchestrator.local_user to let others.
	reasonLocalAsset = "local_asset_forbidden"
)

// Preview is a plan expanded against a lab.
type Preview struct {
	// PlanSHA256 is nil if the text is not strict YAML.
	PlanSHA256 *string `json:"plan_sha256"`
	Lab        string  `json:"lab"`
	// Graph is empty if there are problems.
	Graph    plans.Graph     `json:"graph"`
	Problems []plans.Problem `json:"problems"`
}

// PreviewPlan compiles text against a lab, or the one named "default". It stores nothing.
func (p *Plane) PreviewPlan(c *Caller, text, lab string) (Preview, error) {
	lab = cmp.Or(lab, defaultLab)
	if err := p.authorize(c, opPreviewPlan, labSubject(lab)); err != nil {
		return Preview{}, err
	}
	if len(text) > plans.MaxBytes {
		return Preview{}, draftError(plans.ErrTooLarge)
	}
	return p.preview(c, []byte(text), lab)
}

// CompileDraft is [Plane.PreviewPlan] for a saved draft, which it leaves as it is.
func (p *Plane) CompileDraft(c *Caller, id, lab string) (Preview, error) {
	lab = cmp.Or(lab, defaultLab)
	if err := p.authorize(c, opCompileDraft, labSubject(lab)); err != nil {
		return Preview{}, err
	}
	draft, err := p.drafts.Get(id)
	if err != nil {
		return Preview{}, draftError(err)
	}
	return p.preview(c, draft.Text, lab)
}

func (p *Plane) preview(c *Caller, text []byte, lab string) (Preview, error) {
	snapshot, err := p.loadLab(lab)
	if err != nil {
		return Preview{}, err
	}
	options := p.compileOptions(lab)
	if c.MayActOn(lab) { // warn early those who could otherwise start it
		options.CheckAsset = func(asset inventory.Asset) error { return p.checkAsset(c, asset) }
	}
	result := plans.Compile(text, snapshot, options)
	empty := &plans.Graph{Steps: []plans.Step{}, Nodes: []plans.Node{}, Edges: []plans.Edge{}}
	return Preview{orNull(result.SHA256), lab, *cmp.Or(result.Graph, empty), result.Problems}, nil
}

// compileToRun compiles a plan that the caller is about to run, and refuses it for any problem.
func (p *Plane) compileToRun(c *Caller, text []byte, lab string, snapshot inventory.Snapshot) (plans.Result, error) {
	result := plans.Compile(text, snapshot, p.compileOptions(lab))
	if len(result.Problems) > 0 {
		return result, refuse(http.StatusUnprocessableEntity, reasonPlanInvalid,
			"the plan cannot run in lab %q: line %v", lab, result.Problems[0]).with("problems", result.Problems)
	}
	return result, p.checkTargets(c, result.Graph, snapshot)
}

func (p *Plane) compileOptions(lab string) plans.CompileOptions {
	return plans.CompileOptions{CheckSecret: func(name string) error { return p.secrets.Allowed(name, lab) }}
}

// checkTargets applies checkAsset to each asset of the snapshot that the graph targets.
func (p *Plane) checkTargets(c *Caller, graph *plans.Graph, snapshot inventory.Snapshot) error {
	for _, node := range graph.Nodes {
		if asset, ok := snapshot.Asset(node.TargetAssetID); ok && asset.Connection == inventory.ConnectionLocal {
			return p.checkAsset(c, asset) // the answer is the same for all of them
		}
	}
	return nil
}

// checkAsset refuses a local asset that cannot run here, and keeps the
// appliance's own rights from anyone who does not have them already.
func (p *Plane) checkAsset(c *Caller, asset inventory.Asset) error {
	if asset.Connection != inventory.ConnectionLocal {
		return nil
	}
	orchestrator := p.config.Current().Orchestrator
	if check := p.options.CheckLocal; check != nil && orchestrator.Command == "" {
		if err := check(orchestrator.LocalUser); err != nil {
			return refuse(http.StatusUnprocessableEntity, runbundle.ReasonLocalUnavailable, "asset %q cannot run: %v", asset.ID, err)
		}
	}
	if c.ownsAppliance() || orchestrator.LocalUser != "" {
		return nil
	}
	return refuse(http.StatusForbidden, reasonLocalAsset,
		"asset %q runs commands with the appliance's own rights, so only an admin of every lab may target it: "+
			"set orchestrator.local_user to let others", asset.ID)
}

func (p *Plane) loadLab(lab string) (inventory.Snapshot, error) {
	snapshot, err := inventory.Load(p.dir.Labs(), lab)
	switch {
	case errors.Is(err, inventory.ErrNotFound):
		return snapshot, labSubject(lab).notFound()
	case err != nil:
		return snapshot, refuse(http.StatusUnprocessableEntity, reasonLabInvalid, "%v", err)
	default:
		return snapshot, nil
	}
}

// LabNames returns the sorted names of the labs in the caller's sight.
func (p *Plane) LabNames(c *Caller) ([]string, error) {
	if err := p.authorize(c, opListLabs, subject{}); err != nil {
		return nil, err
	}
	names, err := inventory.Labs(p.dir.Labs())
	sight := c.sight()
	return slices.DeleteFunc(names, func(lab string) bool { return !sight.has(lab) }), err
}

// Sample is a plan to start from.
type Sample struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	YAML        string `json:"yaml"`
}

// Samples returns the plans of [Options.Samples].
func (p *Plane) Samples(c *Caller) ([]Sample, error) {
	samples := []Sample{}
	if err := p.authorize(c, opSamples, subject{}); err != nil || p.options.Samples == nil {
		return samples, err
	}
	names, err := fs.Glob(p.options.Samples, "*.yaml")
	for _, name := range names {
		text, err := fs.ReadFile(p.options.Samples, name)
		if err != nil {
			return nil, err
		}
		if plan, _ := plans.Parse(text); plan != nil {
			samples = append(samples, Sample{strings.TrimSuffix(name, ".yaml"), plan.Name, plan.Description, string(text)})
		}
	}
	return samples, err
}
