// Package export packs a run directory into an archive that anyone can verify offline.
//
// [Write] streams an archive. [Store] keeps archives in a directory, and shows their progress to
// other processes. [Select] says beforehand what would be in and out, and [Verify] checks an
// archive without extracting it.
//
// An archive holds the run's files under their run-relative paths, and three more:
// export_manifest.json, which lists what is in, what is out and why, and each file's SHA-256;
// export_manifest.sig, a raw Ed25519 signature over that file's bytes; and SHA256SUMS, for
// "sha256sum -c". It holds no times, so the same files and options give the same bytes.
//
// Quarantine and binary evidence are left out unless [Contents] asks for them; staging directories,
// links and special files always are. The package does what it is asked: whether a person may ask
// is for [Policy] to say. The caller sees to it that nothing writes the run meanwhile.
package export
