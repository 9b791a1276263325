// Package client runs plans on a Runtower appliance over its HTTP API, with a bearer token.
//
// Start with [New]. [Client.StartPlan] starts a run, [Client.FollowLog] streams its log until it is
// over, and [Client.Run] says how it went. [Client.Call] reaches any route that has no method here.
//
// A refusal is an [*Error]: match its ReasonCode, never its message. Once the appliance has answered
// a client, that client sits out a restart or a broken connection for [Options.Patience]: it repeats
// reads and starts, which cannot happen twice, and takes up streams and downloads where they broke
// off. It repeats no other change. The token travels only over TLS, and no redirect is followed.
package client
