package safecsv_test

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/safecsv"
)

func write(t *testing.T, record ...string) string {
	t.Helper()
	var out strings.Builder
	w := safecsv.NewWriter(&out)
	require.NoError(t, w.Write(record))
	require.NoError(t, w.Flush())
	return out.String()
}

func TestCells(t *testing.T) {
	for cell, want := range map[string]string{
		"plain": "plain", "": "", "a-b=c": "a-b=c", `say "x", ü`: `say "x", ü`, "two\nlines": "two\nlines",
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "＝1": "'＝1",
		"  =1": "'  =1", "\ufeff=1": "'\ufeff=1", "\t=1": "'\t'=1", "a;=1": "a;'=1", "a\n=1": "a\n'=1",
	} {
		record, err := csv.NewReader(strings.NewReader(write(t, cell))).Read()
		require.NoError(t, err, cell)
		assert.Equal(t, []string{want}, record)
	}
}

func FuzzNoCellIsAFormula(f *testing.F) {
	f.Add("=1", "a;\"=2")
	f.Fuzz(func(t *testing.T, a, b string) {
		out := write(t, a, b)
		record, err := csv.NewReader(strings.NewReader(out)).Read()
		require.NoError(t, err)
		require.Len(t, record, 2)
		// Also as a spreadsheet would split it whose separator is not the comma.
		for _, cell := range append(record, strings.FieldsFunc(out, func(r rune) bool { return strings.ContainsRune(";\t\r\n", r) })...) {
			assert.NotEqual(t, 0, strings.IndexAny(strings.TrimLeft(cell, `" `), "=+-@"), "%q", out)
		}
	})
}
