package audit

import (
	"errors"
	"time"
)

// Outcome says how an action ended, or was judged.
type Outcome string

// The outcomes of a row. Allowed is written ahead of an action, so it does not say that the
// action then succeeded.
const (
	Allowed   Outcome = "allowed"
	Denied    Outcome = "denied"
	Succeeded Outcome = "succeeded"
	Failed    Outcome = "failed"
)

// Valid reports whether o is one of the four outcomes.
func (o Outcome) Valid() bool {
	return o == Allowed || o == Denied || o == Succeeded || o == Failed
}

const (
	// ReasonOK means that nothing went wrong.
	ReasonOK = "ok"
	// ReasonTornRow means that a crash cut a row short before it was acknowledged; nothing needs doing.
	ReasonTornRow = "audit_torn_row"
	// ReasonChainMismatch means that the audit log or its signed head was changed; run `runtowerctl audit verify` and find out who can write the workspace.
	ReasonChainMismatch = "audit_chain_mismatch"
)

// The actions of the rows that a log writes about itself.
const (
	ActionTornRow       = "audit.torn_row"
	ActionChainMismatch = "audit.chain_mismatch"
)

var (
	// ErrUnavailable means that a row could not be made durable.
	ErrUnavailable = errors.New("the audit log cannot be written")
	// ErrInvalidEvent means that an event lacks its action or outcome, has a target that is not
	// JSON, or is larger than 1 MiB.
	ErrInvalidEvent = errors.New("invalid audit event")
	// ErrVersion means that a later release wrote the log or its head.
	ErrVersion = errors.New("the audit log was written by a newer release: upgrade this one")
)

// Actor is who acted.
type Actor struct {
	Username     string `json:"username"`
	AuthProvider string `json:"auth_provider"`
}

// system is the actor of events that no person caused.
func system() Actor { return Actor{Username: "system", AuthProvider: "system"} }

// Event is what a caller records. Action and Outcome are required.
type Event struct {
	Actor Actor
	// SessionID names the login and must not be its cookie. Empty is stored as null.
	SessionID string
	// ClientIP is stored as null when it is empty.
	ClientIP string
	// Action is "family.verb", such as "runs.start".
	Action string
	// Target says what was acted on. Search knows its keys "run_id" and "lab".
	Target  map[string]any
	Outcome Outcome
	// ReasonCode defaults to ReasonOK.
	ReasonCode string
	RequestID  string
	// Ingress names the remote ingress that the request came through, if any.
	Ingress string
	// BreakGlass marks an actor who has taken emergency rights.
	BreakGlass bool
}

// Row is an event as the log holds it. It marshals to the stored form.
type Row struct {
	SchemaVersion string         `json:"schema_version,omitempty"`
	Seq           uint64         `json:"seq,omitempty"`
	Time          time.Time      `json:"ts,omitzero"`
	EventID       string         `json:"event_id,omitempty"`
	Actor         Actor          `json:"actor"`
	SessionID     *string        `json:"session_id"`
	ClientIP      *string        `json:"client_ip"`
	Action        string         `json:"action"`
	Target        map[string]any `json:"target"`
	Outcome       Outcome        `json:"outcome"`
	ReasonCode    string         `json:"reason_code"`
	RequestID     string         `json:"request_id,omitempty"`
	Ingress       string         `json:"ingress,omitempty"`
	BreakGlass    bool           `json:"break_glass,omitempty"`
	PrevSHA256    string         `json:"prev_sha256,omitempty"`
}
