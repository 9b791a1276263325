package telemetry

import (
	"fmt"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/plans"
)

// record is a log record as conditions see it.
type record struct {
	// body holds a plain body, or a structured one as JSON and then each value in it.
	body                 []string
	attributes, resource pcommon.Map
}

// records numbers the records of a request from 0.
func records(logs plog.Logs) iter.Seq2[int, record] {
	return func(yield func(int, record) bool) {
		index := 0
		for _, resource := range logs.ResourceLogs().All() {
			for _, scope := range resource.ScopeLogs().All() {
				for _, r := range scope.LogRecords().All() {
					var body []string
					if t := r.Body().Type(); t == pcommon.ValueTypeMap || t == pcommon.ValueTypeSlice {
						body = []string{r.Body().AsString()}
					}
					if !yield(index, record{appendTexts(body, r.Body()), r.Attributes(), resource.Resource().Attributes()}) {
						return
					}
					index++
				}
			}
		}
	}
}

// appendTexts adds each scalar in v, at any depth, as text.
func appendTexts(texts []string, v pcommon.Value) []string {
	switch v.Type() {
	case pcommon.ValueTypeMap:
		return appendValues(texts, v.Map())
	case pcommon.ValueTypeSlice:
		for _, item := range v.Slice().All() {
			texts = appendTexts(texts, item)
		}
		return texts
	case pcommon.ValueTypeBytes:
		return append(texts, string(v.Bytes().AsRaw()))
	default:
		return append(texts, v.AsString())
	}
}

func appendValues(texts []string, m pcommon.Map) []string {
	for _, value := range m.All() {
		texts = appendTexts(texts, value)
	}
	return texts
}

// texts is everywhere that a marker may stand.
func (r record) texts() []string {
	return appendValues(appendValues(slices.Clip(r.body), r.attributes), r.resource)
}

func (r record) hasAttribute(key, want string) bool {
	return slices.ContainsFunc([]pcommon.Map{r.attributes, r.resource}, func(m pcommon.Map) bool {
		value, ok := m.Get(key)
		return ok && value.AsString() == want
	})
}

// condition is one thing that an expectation asks of a record, beside its marker.
type condition struct {
	// asks completes "a record that ...".
	asks  string
	holds func(record) bool
}

func conditionsOf(e plans.Expectation) ([]condition, error) {
	var conditions []condition
	if e.BodyContains != "" {
		contains := func(text string) bool { return strings.Contains(text, e.BodyContains) }
		conditions = append(conditions, condition{
			fmt.Sprintf("contains %.200q", e.BodyContains),
			func(r record) bool { return slices.ContainsFunc(r.body, contains) },
		})
	}
	if e.BodyMatches != "" {
		pattern, err := regexp.Compile(e.BodyMatches)
		if err != nil {
			return nil, fmt.Errorf("expectation %q: %w", e.Name, err)
		}
		conditions = append(conditions, condition{
			fmt.Sprintf("matches /%.200s/", e.BodyMatches),
			func(r record) bool { return slices.ContainsFunc(r.body, pattern.MatchString) },
		})
	}
	for _, key := range slices.Sorted(maps.Keys(e.Attributes)) {
		conditions = append(conditions, condition{
			fmt.Sprintf("has the attribute %.200s=%.200q", key, e.Attributes[key]),
			func(r record) bool { return r.hasAttribute(key, e.Attributes[key]) },
		})
	}
	return conditions, nil
}

// passed is how many of the conditions hold before the first that does not.
func passed(conditions []condition, r record) int {
	for i, c := range conditions {
		if !c.holds(r) {
			return i
		}
	}
	return len(conditions)
}
