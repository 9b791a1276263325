// Package textfile reads text as people save it. A byte-order mark, UTF-16 or
// UTF-32, and Windows or old Mac line ends all give the same clean UTF-8 with
// "\n" line ends. A legacy code page is refused rather than guessed at.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// ErrTooLarge reports input past the caller's limit.
var ErrTooLarge = errors.New("too large")

// Error places bytes that are not text. Line and Column count from 1.
type Error struct {
	Line, Column int
	Message      string
}

func (e *Error) Error() string { return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message) }

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark.
// The result may share memory with data. Any error is an *Error.
func Decode(data []byte) ([]byte, error) {
	if order, width := wideEncoding(data); order != nil {
		var whole bool
		if data, whole = narrow(data, order, width); !whole {
			return nil, errorAfter(clean(data), fmt.Sprintf("the UTF-%d text is damaged or cut short; save the file again as UTF-8", width*8))
		}
	}
	data = clean(data)
	if utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 {
		return data, nil
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(data[at:])
		switch {
		case r == 0:
			return nil, errorAfter(data[:at], "found a NUL byte, so this is not a text file; save it as UTF-8")
		case r == utf8.RuneError && size == 1:
			return nil, errorAfter(data[:at], fmt.Sprintf("byte 0x%02X is not UTF-8, so the file is probably in a legacy code page; save it as UTF-8", data[at]))
		}
		at += size
	}
}

// ReadFile reads and decodes a file of at most limit bytes. Errors name the path.
func ReadFile(path string, limit int64) ([]byte, error) {
	data, err := ReadRaw(path, limit)
	if err != nil {
		return nil, err
	}
	if data, err = Decode(data); err != nil {
		return nil, fmt.Errorf("%s:%w", path, err)
	}
	return data, nil
}

// ReadSecret reads a file that holds one line, without the blanks around it.
func ReadSecret(path string) (string, error) {
	text, err := ReadFile(path, 16<<10)
	if text = bytes.TrimSpace(text); err == nil && (len(text) == 0 || bytes.Contains(text, []byte("\n"))) {
		return "", fmt.Errorf("%s must hold the secret alone, on one line", path)
	}
	return string(text), err
}

// ReadRaw returns the exact bytes of a file, or [ErrTooLarge] without reading
// more than limit bytes of it.
func ReadRaw(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return ReadAll(path, file, limit)
}

// ReadAll is [ReadRaw] for a stream, which errors call name.
func ReadAll(name string, r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s: %w: the limit is %s", name, ErrTooLarge, Size(limit))
	}
	return data, nil
}

// Size spells a limit in bytes as a person would.
func Size(n int64) string {
	if n >= 1<<20 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// wideEncoding recognises UTF-16 and UTF-32 as YAML does: by the mark, or else
// by the zero bytes around a first character that is ASCII.
func wideEncoding(data []byte) (order binary.ByteOrder, width int) {
	head := string(data[:min(len(data), 4)])
	switch {
	case len(head) == 4 && (head == "\x00\x00\xFE\xFF" || head[:3] == "\x00\x00\x00"):
		return binary.BigEndian, 4
	case len(head) == 4 && (head == "\xFF\xFE\x00\x00" || head[1:] == "\x00\x00\x00"):
		return binary.LittleEndian, 4
	case len(head) >= 2 && (head[:2] == "\xFE\xFF" || head[0] == 0):
		return binary.BigEndian, 2
	case len(head) >= 2 && (head[:2] == "\xFF\xFE" || head[1] == 0):
		return binary.LittleEndian, 2
	}
	return nil, 1
}

// narrow converts to UTF-8 up to the first damaged character. The decoders of
// x/text would replace that character silently, which would change a hash.
func narrow(data []byte, order binary.ByteOrder, width int) (text []byte, whole bool) {
	text = make([]byte, 0, len(data)/width)
	for len(data) >= width {
		r, size := rune(order.Uint16(data)), width
		if width == 4 {
			r = rune(min(order.Uint32(data), utf8.MaxRune+1))
		} else if utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			return text, false
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text, len(data) == 0
}

func clean(text []byte) []byte {
	text = bytes.TrimLeft(text, "\uFEFF")
	if bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
}

func errorAfter(before []byte, message string) *Error {
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return &Error{
		Line:    bytes.Count(before, []byte("\n")) + 1,
		Column:  utf8.RuneCount(before[lineStart:]) + 1,
		Message: message,
	}
}

// WholeRunes returns the length of data without a UTF-8 character that is cut off at its end.
func WholeRunes(data []byte) int {
	for i := len(data) - 1; i >= max(0, len(data)-utf8.UTFMax+1); i-- {
		if utf8.RuneStart(data[i]) {
			if !utf8.FullRune(data[i:]) {
				return i
			}
			break
		}
	}
	return len(data)
}
