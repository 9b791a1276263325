package controlplane

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"syscall"
)

const (
	// The request has no live login or token; sign in again.
	reasonAuthRequired = "auth_required"
	// The caller's role or labs do not allow this; ask an admin.
	reasonForbidden = "forbidden"
	// A high-risk operation needs a second-factor code from the last five minutes.
	reasonStepUpRequired = "step_up_required"
	// The thing does not exist, or lies outside the caller's labs.
	reasonNotFound = "not_found"
	// The request is malformed; the message names the field.
	reasonInvalidRequest = "invalid_request"
	// The audit log cannot be written, so nothing was done; free space or mend its permissions.
	reasonAuditUnavailable = "audit_unavailable"
	// The workspace's disk is full; free space and try again.
	reasonStorageFull = "storage_full"
	// Runtower failed; its log has the cause under the request id.
	reasonInternal = "internal_error"
)

// Error is a refusal or a failure in a form that is fit to show to the caller.
type Error struct {
	Status     int            `json:"http_status"`
	ReasonCode string         `json:"reason_code"`
	Message    string         `json:"message"`
	Details    map[string]any `json:"details"`

	// cause is for the appliance's log alone.
	cause error
}

func (e *Error) Error() string {
	if e.cause != nil {
		return e.Message + ": " + e.cause.Error()
	}
	return e.Message
}

// Unwrap returns the cause of a failure, which may name host paths and so is not for the caller.
func (e *Error) Unwrap() error { return e.cause }

// AsError returns err as an [*Error]. An unexpected one becomes a 500 whose message hides the cause.
func AsError(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return refuse(http.StatusInsufficientStorage, reasonStorageFull,
			"the workspace's disk is full: free some space and try again").because(err)
	}
	return refuse(http.StatusInternalServerError, reasonInternal,
		"Runtower failed; its log has the cause under this request id").because(err)
}

// Invalidf returns the error for a malformed request.
func Invalidf(format string, args ...any) *Error {
	return refuse(http.StatusBadRequest, reasonInvalidRequest, format, args...)
}

// NotFound returns the error for a thing of this kind that is missing or out of the caller's sight.
func NotFound(kind string) *Error {
	return refuse(http.StatusNotFound, reasonNotFound, "no such %s", kind)
}

// choices lists the values that a field may have, for a message.
func choices[T ~string](values []T) string {
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = string(value)
	}
	return strings.Join(words, ", ")
}

func refuse(status int, reason, format string, args ...any) *Error {
	return &Error{Status: status, ReasonCode: reason, Message: fmt.Sprintf(format, args...), Details: map[string]any{}}
}

func forbiddenf(format string, args ...any) *Error {
	return refuse(http.StatusForbidden, reasonForbidden, format, args...)
}

func (e *Error) with(key string, value any) *Error {
	e.Details[key] = value
	return e
}

func (e *Error) because(cause error) *Error {
	e.cause = cause
	return e
}
