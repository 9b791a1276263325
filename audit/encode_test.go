package audit

import (
	"cmp"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzEventsAreEncodedAsRowsAre(f *testing.F) {
	f.Add("operator", "path", "report/report.json", false)
	f.Add("", "", "", true)
	f.Add("\"\\\n\x7f", "<b>&", "é\u2028\xff", true)
	f.Fuzz(func(t *testing.T, name, key, value string, flag bool) {
		target := map[string]any{key: value, "flag": flag, "list": []string{name}, "none": nil}
		event := Event{
			Actor: Actor{name, key}, SessionID: value, ClientIP: name, Action: "a." + key, Target: target,
			Outcome: Denied, ReasonCode: value, RequestID: key, Ingress: name, BreakGlass: flag,
		}
		nullable := func(s string) *string {
			if s == "" {
				return nil
			}
			return &s
		}
		want, err := json.Marshal(Row{
			Actor: event.Actor, SessionID: nullable(value), ClientIP: nullable(name), Action: event.Action, Target: target,
			Outcome: Denied, ReasonCode: cmp.Or(value, ReasonOK), RequestID: key, Ingress: name, BreakGlass: flag,
		})
		require.NoError(t, err)
		got, err := encodeEvent(event)
		require.NoError(t, err)
		require.Equal(t, string(want), "{"+string(got)+"}")
	})
}
