// Package pause keeps the switches that stop new work, and judges work against them.
//
// A [Pause] holds one [Control] everywhere, in one lab, for one plan, or for one
// plan in one lab. [Store.Check] is the one evaluator: whatever starts work asks
// it once, before it creates anything. Every process that opens the same
// directory sees a change at once, and if the pauses cannot be read, no work starts.
package pause
