// Package audit keeps an append-only, tamper-evident log of who did what, as JSON Lines.
//
// [Open] a log and call [Log.Append] before the action that the event describes. When Append
// returns nil the row is on disk; when it returns an error the action must not happen.
// Goroutines share one sync, and any number of processes may append to one log at once.
//
// Each row holds its number, seq, and prev_sha256, the SHA-256 of the line before it without its
// newline. The last row's hash, the [Head], is signed into the state directory within a second,
// and at [Log.Close]. [Verify] therefore finds an edited, removed or reordered row and a cut
// tail. A mismatch that a Log meets becomes a row of its own before anything is signed again, and
// fails Verify from then on. A row that a crash left unfinished is recorded as torn, which is no
// failure. None of this stops someone who can also write the state directory: against that, keep
// a Head elsewhere and give it to Verify.
//
// [Log.AppendStranger] is for events that anyone on the network can cause. [Log.Search] finds
// rows through an index that may be deleted at any time.
//
// The package does not look for secrets in events: keep them out.
package audit
