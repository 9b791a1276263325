package client

import (
	"encoding/json"
	"io"
	"net/http"

	"github.com/runtower/runtower/plans"
)

// Error is the appliance's refusal of a request.
type Error struct {
	Status int `json:"http_status"`
	// ReasonCode is empty if the answer did not come from the API, but from the ingress or a proxy.
	ReasonCode string          `json:"reason_code"`
	Message    string          `json:"message"`
	Details    json.RawMessage `json:"details"`
	// RequestID finds the request in the appliance's log and audit log.
	RequestID string `json:"-"`
}

func (e *Error) Error() string {
	if e.ReasonCode == "" {
		return e.Message
	}
	return e.Message + " (" + e.ReasonCode + ")"
}

// Problems returns what is wrong with a plan that was refused, each with its line.
func (e *Error) Problems() []plans.Problem {
	var details struct {
		Problems []plans.Problem `json:"problems"`
	}
	_ = json.Unmarshal(e.Details, &details) // most refusals have none
	return details.Problems
}

// away is a failure that says nothing about the request, and that may pass.
type away struct{ error }

func (a away) Unwrap() error { return a.error }

// ingressAdvice explains the answers that the ingress keeps generic on purpose.
var ingressAdvice = map[int]string{
	http.StatusForbidden:          ": this address is probably missing from ui.network.allowlist",
	http.StatusMisdirectedRequest: ": add the URL's host to ui.network.hostnames",
}

func readError(response *http.Response) error {
	const longest = 1 << 20
	var answer struct {
		Error Error `json:"error"`
	}
	_ = json.NewDecoder(io.LimitReader(response.Body, longest)).Decode(&answer) // not every server on the way speaks JSON
	refusal := &answer.Error
	refusal.Status, refusal.RequestID = response.StatusCode, response.Header.Get("X-Request-ID")
	if refusal.ReasonCode == "" {
		refusal.Message = "the server answered " + response.Status + ingressAdvice[refusal.Status]
	}
	// An audit log that cannot be written is the appliance's own verdict, and waiting will not mend it.
	if refusal.Status >= http.StatusBadGateway && refusal.Status <= http.StatusGatewayTimeout && refusal.ReasonCode != "audit_unavailable" {
		return away{refusal}
	}
	return refusal
}
