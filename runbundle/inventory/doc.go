// Package inventory reads a lab's hosts and pins them as a [Snapshot].
//
// Start with [Load]. A lab is one file in a directory: Runtower's own format
// (a list of [Asset] under "assets") or an Ansible inventory in INI, YAML or
// "ansible-inventory --list" JSON. The same lab gives the same snapshot, and so
// the same hash, whatever its format, order or encoding. Passwords and other
// variables never reach a snapshot or an error message.
//
// A lab that does not exist is [ErrNotFound]. Any other error from Load names
// the file, and the line where there is one.
package inventory
