package plans

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/runtower/runtower/internal/strictyaml"
)

// Problem is one thing wrong with a plan, and how to fix it. Line and Column
// count from 1, in characters.
type Problem struct {
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Message string `json:"message"`
}

// Error returns "line:column: message", ready for a file name and a colon in front.
func (p Problem) Error() string { return fmt.Sprintf("%d:%d: %s", p.Line, p.Column, p.Message) }

// problemList collects as many problems as anyone would read.
type problemList []Problem

func (l *problemList) add(at *strictyaml.Node, format string, args ...any) {
	if !l.full() {
		*l = append(*l, Problem{max(at.Line, 1), max(at.Column, 1), fmt.Sprintf(format, args...)})
	}
}

func (l *problemList) full() bool { return len(*l) >= strictyaml.MaxErrors }

func (l *problemList) sorted() []Problem {
	slices.SortStableFunc(*l, func(a, b Problem) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	return *l
}
