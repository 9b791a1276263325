// Package secrets keeps the named values that plans may ask for.
//
// Start with [Open]. A secret is for every lab or for some; [Store.Allowed] says
// whether a plan may name it, and only [Store.Values] ever gives a value out.
// Changes are durable on return and visible at once to other processes.
//
// Values rest unencrypted in a file that only its owner can read, like the keys
// beside it.
//
// Errors that callers may test for are [ErrUnavailable], [ErrNotFound] and
// [ErrInvalid]. None holds a value.
package secrets
