// Package ingress is the gate in front of the console: it ends TLS, turns away clients that are not
// on the allowlist, checks the Host, limits sign-in attempts, bodies and slow clients, and passes
// the rest on to a service. It knows nothing of accounts, runs or policy.
//
// The service listens with [ListenUnix] and learns who is calling from [Peer]; nothing that a client
// sends can change that answer. The gate is [New] and [Server.Serve].
//
// A client that is not allowed gets a bare 403. Any other refusal has a request id and, under /api,
// the API's JSON error form. No limit cuts a response that its client keeps reading.
//
// Package remote puts the same gate on another host.
package ingress
