// Package drift decides whether a run may be resumed or retried in a lab that
// may have changed since the run began.
//
// [Decide] is a pure function: it reads no file and no clock and makes no id,
// so the same [Input] always gives the same [Decision]. The zero [Policy] is
// the careful one: drift leads to a continuation run, and nobody may override it.
package drift
