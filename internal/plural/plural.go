// Package plural counts things in messages.
package plural

import "fmt"

// Of returns n with a noun whose plural ends in "s": "1 step", "2 steps".
func Of(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
