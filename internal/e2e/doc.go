// Package e2e holds the tests that drive the built programs as their users do.
package e2e
