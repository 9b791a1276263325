// Package telemetry is the two stages that check what a run left in the logs.
//
// [Collect] copies what the run's assets sent from the gateway's spool into the
// bundle. [Validate] judges each expectation from that copy alone, so a replay
// reaches the same verdicts on any machine.
//
// An expectation's window opens when its action starts and closes "within" after
// the action ends. A record counts if it arrived in the window under the asset's
// certificate. Both are the gateway's word: a record's own time stamps and host
// names play no part.
package telemetry
