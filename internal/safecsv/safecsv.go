// Package safecsv writes CSV in which no cell can be a spreadsheet formula.
//
// A cell that a spreadsheet might evaluate gets a leading apostrophe, the mark for literal text.
package safecsv

import (
	"bufio"
	"io"
	"strings"
	"unicode"
)

// formulaStarts includes the full-width forms, which Excel evaluates in East Asian locales.
const formulaStarts = "=+-@＝＋－＠"

// Writer writes RFC 4180 records. Call Flush after the last one.
type Writer struct {
	out *bufio.Writer
}

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer) *Writer {
	return &Writer{out: bufio.NewWriter(w)}
}

// Write writes one record.
func (w *Writer) Write(record []string) error {
	var line strings.Builder
	for i, cell := range record {
		if i > 0 {
			line.WriteByte(',')
		}
		cell = defuse(cell)
		if strings.ContainsAny(cell, ",;\"\t\r\n") || (cell == "" && len(record) == 1) {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		line.WriteString(cell)
	}
	line.WriteString("\r\n")
	_, err := w.out.WriteString(line.String())
	return err
}

// Flush writes what is buffered and returns the first error of any write.
func (w *Writer) Flush() error { return w.out.Flush() }

// defuse marks as text the cell and each part of it that could become a cell: where the list
// separator is a semicolon or a tab, a spreadsheet splits there and overlooks our quotes.
func defuse(cell string) string {
	var out strings.Builder
	if strings.HasPrefix(cell, "\t") || strings.HasPrefix(cell, "\r") {
		out.WriteByte('\'')
	}
	for cell != "" {
		end := strings.IndexAny(cell, ";\t\r\n") + 1
		if end == 0 {
			end = len(cell)
		}
		if strings.IndexAny(strings.TrimLeftFunc(cell[:end], skipped), formulaStarts) == 0 {
			out.WriteByte('\'')
		}
		out.WriteString(cell[:end])
		cell = cell[end:]
	}
	return out.String()
}

// skipped reports whether an importer may drop r from the start of a cell.
func skipped(r rune) bool {
	return r == '"' || unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Cf, r)
}
