package ingress

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
)

// ReasonRateLimited means that one address tried to sign in more than 30 times in a minute; wait for Retry-After.
const ReasonRateLimited = "auth_rate_limited"

const (
	// The request named a host that the ingress does not answer to; add it to ui.network.hostnames.
	reasonUnknownHost = "unknown_host"
	// The request's body is over the limit; send less.
	reasonRequestTooLarge = "request_too_large"
	// The request's body arrived too slowly or only in part, and nothing was done; send it again.
	reasonRequestIncomplete = "request_incomplete"
	// The ingress has no room for another large request just now, and nothing was done; try again.
	reasonIngressBusy = "ingress_busy"
	// The ingress got no answer from the appliance; try again, but first check whether a change went through.
	reasonServiceUnavailable = "service_unavailable"
)

// refusal is an answer of the ingress's own.
type refusal struct {
	Status     int      `json:"http_status"`
	ReasonCode string   `json:"reason_code"`
	Message    string   `json:"message"`
	Details    struct{} `json:"details"`
}

var (
	unknownHost = refusal{
		Status: http.StatusMisdirectedRequest, ReasonCode: reasonUnknownHost,
		Message: "This server does not answer to that host name. Add it to ui.network.hostnames, or to --hostname on a remote ingress.",
	}
	tooManySignIns = refusal{
		Status: http.StatusTooManyRequests, ReasonCode: ReasonRateLimited,
		Message: "There have been too many sign-in attempts from this address. Wait a minute and try again.",
	}
	tooLarge = refusal{
		Status: http.StatusRequestEntityTooLarge, ReasonCode: reasonRequestTooLarge,
		Message: "The request is larger than 8 MiB.",
	}
	tooSlow = refusal{
		Status: http.StatusRequestTimeout, ReasonCode: reasonRequestIncomplete,
		Message: "The request arrived too slowly, and nothing was done. Send it again.",
	}
	incomplete = refusal{
		Status: http.StatusBadRequest, ReasonCode: reasonRequestIncomplete,
		Message: "Only part of the request arrived, and nothing was done. Send it again.",
	}
	busy = refusal{
		Status: http.StatusServiceUnavailable, ReasonCode: reasonIngressBusy,
		Message: "Too many large requests are under way, and nothing was done. Try again in a moment.",
	}
	unavailable = refusal{
		Status: http.StatusServiceUnavailable, ReasonCode: reasonServiceUnavailable,
		Message: "Runtower cannot be reached just now. Try again in a moment; if you were making a change, first check whether it went through.",
	}
)

func (s *Server) refuse(w http.ResponseWriter, r *http.Request, why refusal, requestID string) {
	skipBody(r)
	w.Header().Set("X-Request-ID", requestID)
	w.Header().Set("Cache-Control", "no-store")
	if !strings.HasPrefix(r.URL.Path+"/", "/api/") {
		http.Error(w, fmt.Sprintf("%d %s\n\n%s\n\nRequest id: %s", why.Status, http.StatusText(why.Status), why.Message, requestID), why.Status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(why.Status)
	_ = json.NewEncoder(w).Encode(map[string]refusal{"error": why})
}

// forbid tells a stranger nothing about what is behind the gate.
func forbid(w http.ResponseWriter, r *http.Request) {
	skipBody(r)
	if r.ProtoMajor == 1 { // on HTTP/2, curl takes the hang-up for a broken answer
		w.Header().Set("Connection", "close")
	}
	http.Error(w, "Forbidden", http.StatusForbidden)
}
