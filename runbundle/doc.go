// Package runbundle reads and writes run bundles, the directories under a
// workspace's runs/ that are the only record of what a run did.
//
// Start from a [Workspace]. [Workspace.Bundle] gives the files of one run: its
// [Manifest], [Health], ground-truth [Attempt] rows, [Verdict] rows and control
// files. [Bundle.Lock] admits one verb at a time, and [Bundle.State] derives the
// run's state from the files and that lock alone. [OpenRegistry] lists many runs.
//
// Every write is durable when it returns and is never seen half done. Readers
// need only run_id and started_at_utc, so bundles of other orchestrators open,
// and a manifest that is read and written back keeps the fields that this
// package does not know. A missing file gives an error that matches
// [io/fs.ErrNotExist], unless a method says otherwise; a file that cannot be
// understood gives [ErrDamaged], and one from a later release [ErrVersion].
package runbundle
