// Package plans hashes, checks, compiles and stores Runtower plans.
//
// A plan is strict YAML: the JSON-compatible subset of YAML 1.2. [Hash] is the
// SHA-256 of its RFC 8785 form, so comments, key order, quoting, encoding and
// line ends do not change it. [Parse] checks a plan on its own. [Compile] also
// expands it against a lab into a [Graph], one [Node] for each step, asset and
// matrix cell; the same plan and lab always give the same graph.
//
// What is wrong with a plan comes back as a [Problem] with a line, a column and
// the fix. Input past [MaxBytes], [MaxDepth] or [MaxNodes] is refused before the
// work that it would cause.
//
// [Drafts] keeps plans as their exact bytes, valid or not, and detects two
// people saving at once.
package plans
