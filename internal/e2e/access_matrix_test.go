package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
)

// passes is the verdict on a request that gets past the gate, whatever the operation then makes of it.
const passes = "passes"

// TestEveryOperationWithEveryRoleAndScope crosses the operation table with every kind of caller, and with
// things in their lab, in another and in none. A route without a row in the table keeps the API from
// starting, and a row without an entry in accessRules fails here.
func TestEveryOperationWithEveryRoleAndScope(t *testing.T) {
	t.Parallel()
	operations := controlplane.Operations()
	var names []string
	for _, op := range operations {
		names = append(names, op.Name)
	}
	require.ElementsMatch(t, names, slices.Collect(maps.Keys(accessRules)), "each operation needs its entry in accessRules")
	last := func(op controlplane.Operation) bool { return accessRules[op.Name].has(endsRights) }
	ending := slices.DeleteFunc(slices.Clone(operations), func(op controlplane.Operation) bool { return !last(op) })
	slices.Reverse(ending) // logout comes first in the table
	operations = append(slices.DeleteFunc(operations, last), ending...)

	for _, secondFactor := range []bool{false, true} {
		t.Run(fmt.Sprint("second_factor=", secondFactor), func(t *testing.T) {
			t.Parallel()
			m := accessMatrix{twoLabs: startTwoLabs(t, secondFactor), secondFactor: secondFactor}
			personas := m.personas(!secondFactor) // breaking glass would be a step-up
			for _, p := range personas {
				m.checkManifest(p, operations)
			}
			for _, op := range operations {
				for _, p := range personas {
					m.check(p, op)
				}
			}
			t.Logf("%d operations, %d callers, %d requests", len(operations), len(personas), m.requests)
		})
	}
}

type accessMatrix struct {
	*twoLabs
	secondFactor bool
	requests     int
}

func (r accessRule) has(traits ruleTrait) bool { return r.is&traits != 0 }

// verdict is what the rule gives a caller for a thing in that lab.
func (m *accessMatrix) verdict(p *persona, rule accessRule, lab string) string {
	bound := p.edge == m.bound
	sees := lab == ownLab || lab == foreignLab && !bound && (p.allLabs || p.role == authn.RoleAdmin)
	actsEverywhere := !bound && (p.allLabs || p.breakGlass)
	switch {
	case rule.role == "":
		return passes
	case p.role == "":
		return "401 auth_required"
	case rule.has(wideView) && bound, !sees:
		return "404 not_found"
	case !p.role.AtLeast(rule.role), rule.has(needsLogin) && p.token, rule.has(notAtEdge) && p.edge != nil,
		rule.has(actsOnLab) && lab != ownLab && !actsEverywhere, rule.has(othersDrafts) && !actsEverywhere:
		return "403 forbidden"
	case rule.has(highRisk) && m.secondFactor:
		return "403 step_up_required"
	default:
		return passes
	}
}

func (m *accessMatrix) check(p *persona, op controlplane.Operation) {
	rule := accessRules[op.Name]
	method, route, _ := strings.Cut(op.Route, " ")
	labs, paths := []string{ownLab}, rule.paths
	if rule.has(seesLab | actsOnLab) {
		labs = append(labs, foreignLab, absentLab)
	}
	if paths == nil {
		paths = []string{route}
	}
	for _, path := range paths {
		bodies := map[string]string{}
		for _, lab := range labs {
			want := m.verdict(p, rule, lab)
			got, body := m.try(p, method, m.expand(path, p, lab), m.expand(rule.body, p, lab))
			// A lab is only a name until it is opened, so a caller without the role may hear of that first.
			namesLab := lab == absentLab && strings.Contains(rule.body, "{lab}")
			if !namesLab || got != "403 forbidden" || m.verdict(p, rule, foreignLab) != got {
				assert.Equal(m.t, want, got, "%s: %s %s in %s: %s", p.name, method, path, lab, body)
			}
			if want == "404 not_found" {
				bodies[lab] = body
			}
		}
		if hidden, ok := bodies[foreignLab]; ok {
			assert.Equal(m.t, bodies[absentLab], hidden, "%s can tell at %s what is hidden from what does not exist", p.name, path)
		}
	}
}

// try returns the gate's verdict on one request, and the body of a refusal.
func (m *accessMatrix) try(p *persona, method, path, body string) (verdict, refusal string) {
	m.requests++
	answer := p.Open(method, path, body, "If-Match", `"stale"`) // which spares the draft
	defer answer.Body.Close()
	if answer.StatusCode < http.StatusBadRequest {
		return passes, ""
	}
	text, err := io.ReadAll(answer.Body)
	require.NoError(m.t, err)
	var failure struct{ Error controlplane.Error }
	_ = json.Unmarshal(text, &failure) // a failed precondition of a download has no body
	switch reason := failure.Error.ReasonCode; {
	case answer.StatusCode >= http.StatusInternalServerError, answer.StatusCode == http.StatusTooManyRequests,
		slices.Contains([]string{"auth_required", "not_found", "forbidden", "step_up_required", "method_not_allowed"}, reason):
		return fmt.Sprint(answer.StatusCode, " ", reason), string(text)
	default:
		return passes, string(text)
	}
}

var routeParameter = regexp.MustCompile(`(\w+/)?\{[a-z.-]+\}`)

// expand fills the parameters of a path or body with things of the lab.
func (w *twoLabs) expand(text string, p *persona, lab string) string {
	things := w.labs[lab]
	return routeParameter.ReplaceAllStringFunc(text, func(match string) string {
		before, name, _ := strings.Cut(strings.TrimSuffix(match, "}"), "{")
		if name == "id" {
			name = before
		}
		value, known := map[string]func() string{
			"lab":          func() string { return lab },
			"asset":        func() string { return lab + "-host" },
			"runs/":        func() string { return things.run },
			"action":       func() string { return things.action },
			"path...":      func() string { return "manifest.json" },
			"drafts/":      func() string { return w.draft },
			"draft":        func() string { return w.draft },
			"exports/":     func() string { return w.exportIn(things) },
			"pause":        func() string { return w.pauseIn(lab) },
			"global-pause": func() string { return w.pauseIn("") },
			"token":        func() string { return w.spareToken(p) },
		}[name]
		require.True(w.t, known, "no value for %s in %s", match, text)
		return before + value()
	})
}

func (w *twoLabs) spareToken(p *persona) string {
	if p.role == "" {
		return absentID
	}
	var token authn.Token
	require.NoError(w.t, json.Unmarshal([]byte(w.Ctl("token", "create", p.name, "--name", "spare", "--json")), &token))
	return token.ID
}

// checkManifest holds what the console is told to offer against what the rules allow.
func (m *accessMatrix) checkManifest(p *persona, operations []controlplane.Operation) {
	if p.role == "" {
		return
	}
	want, got := map[string]bool{}, map[string]bool{}
	for _, op := range operations {
		rule := accessRules[op.Name]
		rule.is &^= othersDrafts // one's own can be changed
		if verdict := m.verdict(p, rule, ownLab); rule.role != "" && (verdict == passes || verdict == "403 step_up_required") {
			want[op.Name] = verdict != passes
		}
	}
	var manifest controlplane.UIManifest
	answer := p.Get("/api/ui-manifest").Expect(http.StatusOK)
	answer.Decode(&manifest)
	for _, action := range manifest.Actions {
		got[action.Name] = action.StepUp
	}
	assert.Equal(m.t, want, got, p.name)
	assert.NotRegexp(m.t, ownLab+"|127\\.0\\.", string(answer.Body), "the manifest holds no topology")
}
