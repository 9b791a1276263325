// Package api is the control plane over HTTP: JSON under /api, and /healthz.
//
// [New] returns the handler. Serve it behind package ingress, whose word on the client's address it takes.
// Handlers only translate: every decision, and every audit row, belongs to package controlplane.
//
// Each answer has an X-Request-ID. A failure is {"error": {"http_status", "reason_code", "message",
// "details"}}. A request that changes something is refused if a browser sent it from another origin.
package api
