// Package artifacts decides which files of a run directory may be shown, and serves them safely.
//
// Most programs need only [Handler]. Below it, [Policy.Open] and [Policy.List] apply the policy
// without HTTP, and [Serve] writes a file with the headers that make it harmless to a browser.
//
// A path is served only if it lies under one of the fixed roots, has an allowed extension, and
// leads to a regular file without passing a symbolic link. A directory named ".staging" is always
// closed, and one named "unredacted", the quarantine, is closed unless the policy opens it; both
// at any depth and in any letter case. Listings show nothing that would be refused.
//
// A refusal is a [*Denial]. The policy judges the path alone, before the disk is touched, so a
// refusal says nothing about whether the file exists. An allowed path that does not exist gives an
// error that matches [io/fs.ErrNotExist].
package artifacts
