// Package controlplane is everything that a signed-in person or script can do with Runtower,
// without HTTP. The API and the web pages are two thin views of it.
//
// Start with [Open]. [Plane.Identify] turns a cookie or token into a [Caller], and every other
// method of [Plane] is an operation on that caller's behalf.
//
// What callers may rely on:
//
//   - Each operation stands in one table, [Operations], with its capability, audit action and risk.
//     One gate reads that table: it authorises, makes the audit row durable, and only then acts.
//     If the row cannot be written the action does not happen, unless it only takes rights or work away.
//   - What lies outside a caller's labs is answered exactly like what does not exist.
//   - A run's state comes from its files and its lock. The control plane spawns an orchestrator
//     and reads what it writes; it runs nothing itself, and runs outlive it.
//
// A refusal is an [*Error] with a reason code. [AsError] gives any error that form.
package controlplane
