// Package viewer prepares files for reading in a page: one bounded part at a time, whatever the size of
// the file, and with nothing in it taken as markup.
package viewer

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"html/template"
	"io"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/runtower/runtower/internal/textfile"
)

const (
	pageBytes = 48 << 10
	pageLines = 500
	// wholeBytes is the largest file that is read whole, to change its encoding or to indent it.
	wholeBytes = 4 << 20
)

// Part is one page of a file. Which of Text, Code, Prose, Records and Rows is set depends on the
// file's extension, and none is for a binary file.
type Part struct {
	// Offset and End are the bytes that it shows, of Size. They count the text as it is shown, so they
	// are good only for asking for another Part.
	Offset, End, Size int64
	// Seekable is false where a page can only be found by reading on from the one before.
	Seekable bool
	Binary   bool

	Text    string
	Code    template.HTML
	Prose   template.HTML
	Records []Record
	Header  []string
	Rows    [][]string
}

// Record is a line of a JSONL file.
type Record struct {
	Line string
	// Indented is empty if the line is not JSON.
	Indented template.HTML
}

// Position says which Part to read.
type Position struct {
	Offset int64
	// Backwards asks for the Part that ends at Offset.
	Backwards bool
	// Line, if positive, asks instead for the Part that starts with this line, counted from 1.
	Line int
}

// Read returns a Part of the file called name.
func Read(file *io.SectionReader, name string, at Position) (Part, error) {
	extension := strings.ToLower(path.Ext(name))
	file, err := readable(file, extension)
	if err != nil {
		return Part{}, err
	}
	if at.Line > 0 {
		at.Offset = offsetOfLine(file, at.Line)
	}
	at.Offset = min(max(at.Offset, 0), file.Size())
	if extension == ".csv" {
		if part, ok := readTable(file, at.Offset); ok {
			return part, nil
		}
	}
	data, offset, err := readLines(file, at)
	if err != nil {
		return Part{}, err
	}
	part := Part{Offset: offset, End: offset + int64(len(data)), Size: file.Size(), Seekable: extension != ".csv"}
	text := strings.ToValidUTF8(string(data), "\uFFFD")
	switch extension {
	case ".json", ".yaml", ".yml":
		part.Code = Highlight(text)
	case ".jsonl":
		part.Records = records(text)
	case ".md":
		part.Prose, err = markdown(text)
	case ".txt", ".log", ".csv":
		part.Text = text
	default:
		if part.Binary = extension == ".parquet" || bytes.IndexByte(data, 0) >= 0; !part.Binary {
			part.Text = text
		}
	}
	return part, err
}

// Tail returns the whole lines among the last limit bytes of a file, and whether there is more before them.
func Tail(file *io.SectionReader, limit int64) (text string, cut bool, err error) {
	from := max(file.Size()-limit, 0)
	data, err := readAt(file, from, file.Size())
	skip := startOfPage(data, from == 0)
	return strings.ToValidUTF8(string(data[skip:]), "\uFFFD"), from+int64(skip) > 0, err
}

// offsetOfLine gives the end of a file that has no such line.
func offsetOfLine(file *io.SectionReader, line int) (offset int64) {
	reader := bufio.NewReaderSize(io.NewSectionReader(file, 0, file.Size()), pageBytes)
	for line > 1 {
		piece, err := reader.ReadSlice('\n')
		offset += int64(len(piece))
		if err == nil {
			line--
		} else if !errors.Is(err, bufio.ErrBufferFull) {
			break
		}
	}
	return offset
}

// readable returns a small file as clean UTF-8, indented if it is JSON, and any other as it is.
func readable(file *io.SectionReader, extension string) (*io.SectionReader, error) {
	if file.Size() > wholeBytes {
		return file, nil
	}
	data, err := readAt(file, 0, file.Size())
	if err != nil {
		return nil, err
	}
	// Only a file with a byte-order mark is decoded: in a program's output, \r has a meaning of its own.
	if len(data) > 1 && (data[0] >= 0xFE || bytes.HasPrefix(data, []byte("\uFEFF"))) {
		if clean, err := textfile.Decode(data); err == nil {
			data = clean
		}
	}
	if extension == ".json" {
		if text, ok := indent(data); ok {
			data = text
		}
	}
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), nil
}

// indent declines text that is not JSON, or is so deeply nested that indenting would multiply its size.
func indent(data []byte) ([]byte, bool) {
	const maxDepth = 24
	depth := 0
	for _, b := range data {
		switch b {
		case '{', '[':
			depth++
		case '}', ']':
			depth = max(depth-1, 0)
		}
		if depth > maxDepth {
			return nil, false
		}
	}
	var out bytes.Buffer
	err := json.Indent(&out, bytes.TrimSpace(data), "", "  ")
	return out.Bytes(), err == nil
}

func readAt(file *io.SectionReader, from, to int64) ([]byte, error) {
	data := make([]byte, to-from)
	n, err := file.ReadAt(data, from)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], err
}

// readLines reads a page of whole lines, or of whole characters where one line is longer than a page.
func readLines(file *io.SectionReader, at Position) (data []byte, offset int64, err error) {
	if at.Backwards {
		from := max(at.Offset-pageBytes, 0)
		data, err = readAt(file, from, at.Offset)
		skip := startOfPage(data, from == 0)
		return data[skip:], from + int64(skip), err
	}
	to := min(at.Offset+pageBytes, file.Size())
	data, err = readAt(file, at.Offset, to)
	return data[:endOfPage(data, to == file.Size())], at.Offset, err
}

func endOfPage(data []byte, lastOfFile bool) int {
	end := 0
	for range pageLines {
		length := bytes.IndexByte(data[end:], '\n') + 1
		if length == 0 && lastOfFile {
			return len(data)
		}
		end += length
	}
	if end > 0 {
		return end
	}
	for end = len(data) - 1; end > max(len(data)-utf8.UTFMax, 0) && !utf8.RuneStart(data[end]); {
		end--
	}
	return max(end, 0)
}

func startOfPage(data []byte, firstOfFile bool) int {
	start := len(data)
	for range pageLines {
		previous := bytes.LastIndexByte(data[:max(start-1, 0)], '\n')
		if previous < 0 && firstOfFile {
			return 0
		}
		if previous >= 0 {
			start = previous + 1
		}
	}
	if start < len(data) {
		return start
	}
	for start = 0; start < min(utf8.UTFMax, len(data)) && !utf8.RuneStart(data[start]); {
		start++
	}
	return start
}

func records(text string) []Record {
	var all []Record
	for line := range strings.Lines(text) {
		record := Record{Line: strings.TrimSpace(line)}
		if indented, ok := indent([]byte(line)); ok {
			record.Indented = Highlight(string(indented))
		}
		if record.Line != "" {
			all = append(all, record)
		}
	}
	return all
}
