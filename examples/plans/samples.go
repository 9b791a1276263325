// Package samples holds the plans that the console offers as starting points.
// They run on any lab, and do nothing but print and write files under /tmp.
package samples

import "embed"

// FS has the plans, as *.yaml at its root.
//
//go:embed *.yaml
var FS embed.FS
