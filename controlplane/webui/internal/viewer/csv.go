package viewer

import (
	"encoding/csv"
	"io"
)

const maxColumns = 200

// readTable reads the header and the whole records that start at offset. It reports false where not
// even one fits a page, and the file is better shown as text.
func readTable(file *io.SectionReader, offset int64) (Part, bool) {
	first, headerEnd := readRecords(file, 0, 1)
	if len(first) == 0 || len(first[0]) > maxColumns {
		return Part{}, false
	}
	rows, end := readRecords(file, max(offset, headerEnd), pageLines)
	part := Part{Offset: offset, End: end, Size: file.Size(), Header: first[0], Rows: rows}
	return part, len(rows) > 0 || end == file.Size()
}

func readRecords(file *io.SectionReader, offset int64, limit int) (records [][]string, end int64) {
	reader := csv.NewReader(io.NewSectionReader(file, offset, pageBytes))
	reader.FieldsPerRecord, reader.LazyQuotes = -1, true
	for end = offset; len(records) < limit; end = offset + reader.InputOffset() {
		record, err := reader.Read()
		cut := reader.InputOffset() == pageBytes && offset+pageBytes < file.Size()
		if cut || err != nil && err != io.EOF {
			break
		}
		if err == io.EOF {
			return records, file.Size()
		}
		records = append(records, record)
	}
	return records, end
}
