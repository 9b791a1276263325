// Package tower answers what is broken now, from the summaries of runs.
//
// Every function is a projection: it keeps nothing and touches no file. It takes
// [Runs] as a [runbundle.Registry] yields them, so the caller's query decides what
// is in sight. The summaries in a result are the registry's own: do not change them.
//
// A run has failed if its state is failed or partial, and counts at the time at
// which it started.
package tower
