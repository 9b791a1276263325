package manual

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the table of docs/reason-codes.md")

const tableHead = "| Code | Meaning, and the way out |\n|---|---|\n"

var (
	reasonName = regexp.MustCompile(`^[rR]eason[A-Z]`)
	lead       = regexp.MustCompile(`^[rR]eason[A-Z]\w* (means that |means |is for |is |says that )?`)
	literalUse = regexp.MustCompile(`(ReasonCode:|ReasonCode =|"reason_code":) +"[a-z]`)
)

// reasonCodes returns the comment of each constant named reasonXxx or ReasonXxx, by its value.
// Where two packages have one code, the first in the tree speaks.
func reasonCodes(t *testing.T) map[string]string {
	codes := map[string]string{}
	for _, path := range files(t, ".go") {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		source := read(t, path)
		assert.NotRegexp(t, literalUse, source, "%s: give the reason code a constant", path)
		file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.ParseComments)
		require.NoError(t, err)
		for _, decl := range file.Decls {
			group, ok := decl.(*ast.GenDecl)
			if !ok || group.Tok != token.CONST {
				continue
			}
			for _, spec := range group.Specs {
				if code, meaning := reasonOf(group, spec.(*ast.ValueSpec)); code != "" && codes[code] == "" {
					codes[code] = meaning
				}
			}
		}
	}
	return codes
}

func reasonOf(group *ast.GenDecl, spec *ast.ValueSpec) (code, meaning string) {
	if !reasonName.MatchString(spec.Names[0].Name) || len(spec.Values) != 1 {
		return "", ""
	}
	if literal, ok := spec.Values[0].(*ast.BasicLit); ok {
		code, _ = strconv.Unquote(literal.Value)
	}
	comment := spec.Doc
	if !group.Lparen.IsValid() {
		comment = group.Doc
	}
	if meaning = lead.ReplaceAllString(strings.Join(strings.Fields(comment.Text()), " "), ""); meaning != "" {
		meaning = strings.ToUpper(meaning[:1]) + meaning[1:]
	}
	return code, meaning
}

func TestEveryReasonCodeStandsInTheManual(t *testing.T) {
	codes := reasonCodes(t)
	var table strings.Builder
	for _, code := range slices.Sorted(maps.Keys(codes)) {
		assert.NotEmpty(t, codes[code], "%s has no comment", code)
		fmt.Fprintf(&table, "| `%s` | %s |\n", code, codes[code])
	}
	const page = root + "docs/reason-codes.md"
	intro, rows, found := strings.Cut(read(t, page), tableHead)
	require.True(t, found)
	if *update {
		require.NoError(t, os.WriteFile(page, []byte(intro+tableHead+table.String()), 0o644))
		return
	}
	assert.Equal(t, table.String(), rows, "run: go test ./internal/manual -update")
}
