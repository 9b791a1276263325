package audit

import (
	"bufio"
	"errors"
	"io"

	"github.com/minio/sha256-simd"
)

// position is a place in the log just after a line. The zero value is the start.
type position struct {
	seq    uint64 // of the last row
	line   uint64 // differs from seq only in a damaged log
	offset int64
	hash   digest // of the last line
}

// eachLine calls visit with each finished line of log between two offsets, without its newline,
// and with its size in the file. A line too long to be a row is replaced by a mark, so memory
// stays bounded. Bytes after the last newline are not visited.
func eachLine(log io.ReaderAt, from, to int64, visit func(line []byte, size int64) error) error {
	reader := bufio.NewReaderSize(io.NewSectionReader(log, from, to-from), int(min(to-from+1, maxLineBytes)))
	for {
		line, err := reader.ReadSlice('\n')
		size := int64(len(line))
		if errors.Is(err, bufio.ErrBufferFull) {
			line = []byte("(overlong line)\n")
			for errors.Is(err, bufio.ErrBufferFull) {
				var more []byte
				more, err = reader.ReadSlice('\n')
				size += int64(len(more))
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(line[:len(line)-1], size); err != nil {
			return err
		}
	}
}

// holds reports whether log still has, just before p, the line that p remembers.
func holds(log io.ReaderAt, p position) bool {
	if p.offset <= 0 {
		return p.offset == 0
	}
	for _, window := range []int64{4096, maxLineBytes + 1} {
		from := max(p.offset-window, 0)
		var last digest
		end := from
		err := eachLine(log, from, p.offset, func(line []byte, size int64) error {
			last, end = sha256.Sum256(line), end+size
			return nil
		})
		if err == nil && end == p.offset && last == p.hash {
			return true
		}
	}
	return false
}
