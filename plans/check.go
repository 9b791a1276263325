package plans

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/runtower/runtower/internal/strictyaml"
)

const (
	// maxLabel bounds the names that every list of runs carries.
	maxLabel  = 200
	maxLabels = 32
	// maxValueBytes is below the 128 KiB that Linux allows one argument or variable.
	maxValueBytes   = 100 << 10
	maxExpectations = 32
	maxPatternBytes = 1024
	maxTimeout      = Duration(7 * 24 * time.Hour)
	maxWithin       = Duration(24 * time.Hour)
)

var (
	stepID       = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)
	variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,127}$`)
)

func (l *problemList) checkPlan(plan *Plan, root *strictyaml.Node) {
	if strings.TrimSpace(plan.Name) == "" {
		l.add(root.At("name"), `the plan has no name; add one, such as "name: audit-trail-check"`)
	}
	l.checkLabel(root.At("name"), "the name", plan.Name)
	if len(plan.Labels) > maxLabels {
		l.add(root.At("labels"), "a plan may have at most %d labels", maxLabels)
	}
	for _, label := range fields(root.Get("labels")) {
		l.checkLabel(label.Key, "a label's name", label.Key.Text)
		l.checkLabel(label.Value, "a label's value", label.Value.Text)
	}
	switch {
	case len(plan.Steps) == 0:
		l.add(root.At("steps"), "the plan has no steps, so there is nothing to run; add one with an id and a run command")
	case len(plan.Steps) > MaxNodes:
		l.add(root.At("steps", MaxNodes), "a plan may expand to at most %d actions; split it", MaxNodes)
	default:
		for i := range plan.Steps {
			l.checkStep(&plan.Steps[i], root.At("steps", i))
		}
		l.checkNeeds(plan.Steps, root.At("steps"))
	}
}

func (l *problemList) checkStep(step *Step, at *strictyaml.Node) {
	if step.ID == "" {
		l.add(at.At("id"), `the step has no id; add one, such as "id: sign-in"`)
	} else if !stepID.MatchString(step.ID) {
		l.add(at.At("id"), "%s cannot be a step's id; use up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit", strictyaml.Quote(step.ID))
	}
	if strings.TrimSpace(step.Run) == "" {
		l.add(at.At("run"), `the step has nothing to run; add a command, such as "run: uptime"`)
	}
	if step.Timeout > maxTimeout {
		l.add(at.At("timeout"), "timeout may be at most %s", maxTimeout)
	}
	l.checkLabel(at.At("technique"), "technique", step.Technique)
	l.checkValue(at.At("run"), "run", step.Run)
	l.checkValue(at.At("cleanup"), "cleanup", step.Cleanup)
	l.checkTargets(at.Get("targets"))
	l.checkVariables(step, at)
	l.checkExpectations(step.Expect, at.At("expect"))
}

// checkTargets refuses a selector that was left empty. Taken as absent, it
// would send the command to every asset.
func (l *problemList) checkTargets(targets *strictyaml.Node) {
	if targets != nil && targets.Kind == strictyaml.Null {
		l.add(targets, "targets is empty; say which assets, such as {tags: [web]}, or remove it to run on every asset")
	}
	for _, selector := range fields(targets) {
		if len(items(selector.Value)) == 0 {
			l.add(selector.Value, "targets.%s is empty, so it matches no asset; list at least one, or remove it", selector.Key.Text)
		}
	}
}

func (l *problemList) checkVariables(step *Step, at *strictyaml.Node) {
	declared := map[string]string{}
	declare := func(name *strictyaml.Node, section string) {
		switch earlier, taken := declared[name.Text]; {
		case !variableName.MatchString(name.Text):
			l.add(name, "%s cannot name an environment variable; use letters, digits and underscores, not starting with a digit", strictyaml.Quote(name.Text))
		case strings.HasPrefix(name.Text, "RUNTOWER_"):
			l.add(name, "names that start with RUNTOWER_ are set by Runtower; choose another")
		case taken:
			l.add(name, "%s is already set in %s; keep one of them", name.Text, earlier)
		}
		declared[name.Text] = section
	}
	for _, variable := range fields(at.Get("env")) {
		declare(variable.Key, "env")
		l.checkValue(variable.Value, "the value", variable.Value.Text)
	}
	for _, variable := range fields(at.Get("matrix")) {
		declare(variable.Key, "matrix")
		l.checkMatrixValues(variable.Value)
	}
	for _, secret := range items(at.Get("secrets")) {
		declare(secret, "secrets")
	}
	if cellCount(step.Matrix) > MaxNodes {
		l.add(at.At("matrix"), "the matrix has more than %d combinations, the most actions that a plan may expand to; shorten its lists", MaxNodes)
	}
}

func (l *problemList) checkMatrixValues(values *strictyaml.Node) {
	if len(items(values)) == 0 {
		l.add(values, "the matrix variable has no values, so the step would never run; list at least one")
	}
	seen := map[string]bool{}
	for _, value := range items(values) {
		if seen[value.Text] {
			l.add(value, "the matrix lists %s twice; keep one", strictyaml.Quote(value.Text))
		}
		seen[value.Text] = true
		l.checkValue(value, "the value", value.Text)
	}
}

func (l *problemList) checkExpectations(expectations []Expectation, list *strictyaml.Node) {
	if len(expectations) > maxExpectations {
		l.add(list, "a step may have at most %d expectations; split it", maxExpectations)
		return
	}
	names := map[string]bool{}
	for i, expect := range expectations {
		at := list.At(i)
		if names[expect.Name] {
			l.add(at.At("name"), "the step already has an expectation named %s; rename one", strictyaml.Quote(expect.Name))
		}
		names[expect.Name] = true
		l.checkLabel(at.At("name"), "an expectation's name", expect.Name)
		if count := at.Get("min_count"); count != nil && count.Kind == strictyaml.Number && count.Number < 1 {
			l.add(count, "min_count must be at least 1, or the expectation could never be missed")
		}
		if expect.Within > maxWithin {
			l.add(at.At("within"), "within may be at most %s", maxWithin)
		}
		if len(expect.BodyMatches) > maxPatternBytes {
			l.add(at.At("body_matches"), "body_matches may have at most %d bytes", maxPatternBytes)
		} else if _, err := syntax.Parse(expect.BodyMatches, syntax.Perl); err != nil {
			l.add(at.At("body_matches"), "body_matches is not an RE2 expression: %s", strings.TrimPrefix(err.Error(), "error parsing regexp: "))
		}
		// Taken as absent, a condition left blank would match every record.
		for _, name := range []string{"marker", "body_contains", "body_matches", "attributes"} {
			if condition := at.Get(name); condition != nil && condition.Text == "" && condition.Kind != strictyaml.Map {
				l.add(condition, "%s is empty; give it a value (in quotes, if it starts with #) or remove it", name)
			}
		}
	}
}

func (l *problemList) checkLabel(at *strictyaml.Node, what, text string) {
	if utf8.RuneCountInString(text) > maxLabel || strings.ContainsFunc(text, unicode.IsControl) {
		l.add(at, "%s must be one line of at most %d characters", what, maxLabel)
	}
}

// checkValue refuses what no process can be handed.
func (l *problemList) checkValue(at *strictyaml.Node, what, text string) {
	if strings.Contains(text, "\x00") {
		l.add(at, "%s holds a NUL character, which no command can take; remove it", what)
	}
	if len(text) > maxValueBytes {
		l.add(at, "%s is longer than %d KiB, which a command cannot take; put it in a file on the asset", what, maxValueBytes>>10)
	}
}

func fields(mapping *strictyaml.Node) []strictyaml.Field {
	if mapping == nil {
		return nil
	}
	return mapping.Fields
}

// items returns the nodes of a list of text, which may be a lone scalar.
func items(list *strictyaml.Node) []*strictyaml.Node {
	switch {
	case list == nil || list.Kind == strictyaml.Null:
		return nil
	case list.Kind == strictyaml.List:
		return list.Items
	}
	return []*strictyaml.Node{list}
}
