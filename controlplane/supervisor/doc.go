// Package supervisor starts orchestrator verbs as processes that outlive it.
//
// [Supervisor.Reserve] takes a run's lock and a place under the limits, so that
// the caller can audit and prepare the bundle knowing that the verb may run.
// [Reservation.Spawn] then hands the lock to the new process. The limits count
// locks, not children: verbs that an earlier appliance spawned, or that someone
// started by hand, count too.
//
// The end of every spawned verb is reported at least once, by this supervisor
// or by the next that is opened on the same directory.
package supervisor
