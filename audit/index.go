package audit

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"

	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
)

// The index file is a header and one entry for each line. The header is its version, then the
// count, end offset and last hash of the lines that it covers. An index of another version, or of
// another log, is built again.
const (
	indexVersion    = "runtower:audit_index:v1\n"
	indexHeaderSize = len(indexVersion) + 8 + 8 + 32

	// Fewer new lines than storeAt are parsed for each search, which costs less than a sync.
	storeAt = 512
	// blockEntries is how many entries are read, or written while building, at a time.
	blockEntries = 16384
)

var errIndexDamaged = errors.New("the audit index is damaged")

// index is the stored entries, followed by fresh ones in memory. Where the file cannot be
// written, as on a full disk, search is slower and still right.
type index struct {
	path   string
	log    io.ReaderAt
	stored position
	fresh  []byte
	end    position
}

// withIndex calls use with an index of all that is in the log.
func (l *Log) withIndex(ctx context.Context, use func(*index) error) error {
	l.searching.Lock()
	defer l.searching.Unlock()
	path := l.statePath(indexFile)
	if unlock, err := filelock.Lock(path + ".lock"); err == nil {
		defer unlock()
	}
	return withLog(l.opts.Path, func(log io.ReaderAt, size int64) error {
		try := func(from position) error {
			x := &index{path: path, log: log, stored: from, end: from}
			if err := x.extend(ctx, size); err != nil {
				return err
			}
			return use(x)
		}
		err := try(storedPosition(path, log, size))
		if errors.Is(err, errIndexDamaged) {
			err = try(position{})
		}
		return err
	})
}

// storedPosition returns how far the index at path covers log.
func storedPosition(path string, log io.ReaderAt, size int64) position {
	file, err := os.Open(path)
	if err != nil {
		return position{}
	}
	defer file.Close()
	header := make([]byte, indexHeaderSize)
	if _, err := io.ReadFull(file, header); err != nil || string(header[:len(indexVersion)]) != indexVersion {
		return position{}
	}
	header = header[len(indexVersion):]
	p := position{line: binary.LittleEndian.Uint64(header), offset: int64(binary.LittleEndian.Uint64(header[8:])), hash: digest(header[16:])}
	if p.offset > size || p.line > uint64(p.offset) || (p.line == 0) != (p.offset == 0) || !holds(log, p) {
		return position{}
	}
	return p
}

func (x *index) extend(ctx context.Context, size int64) error {
	var last []byte
	err := eachLine(x.log, x.end.offset, size, func(line []byte, size int64) error {
		x.fresh = appendEntry(x.fresh, line, x.end.offset, size)
		x.end.line, x.end.offset = x.end.line+1, x.end.offset+size
		last = append(last[:0], line...)
		if len(x.fresh) == blockEntries*entrySize {
			x.store(last)
		}
		return ctx.Err()
	})
	if err == nil && len(x.fresh) >= storeAt*entrySize {
		x.store(last)
	}
	return err
}

// store moves the fresh entries to the file if it can. They are synced before the header names
// them, so a power cut leaves a shorter index and never a wrong one.
func (x *index) store(lastLine []byte) {
	flags := os.O_WRONLY | os.O_CREATE
	if x.stored.line == 0 {
		flags |= os.O_TRUNC
	}
	file, err := durable.OpenFile(x.path, flags, 0o600)
	if err != nil {
		return
	}
	defer file.Close()
	if _, err := file.WriteAt(x.fresh, entryOffset(x.stored.line)); err != nil || file.Sync() != nil {
		return
	}
	x.end.hash = sha256.Sum256(lastLine)
	header := binary.LittleEndian.AppendUint64([]byte(indexVersion), x.end.line)
	header = binary.LittleEndian.AppendUint64(header, uint64(x.end.offset))
	if _, err := file.WriteAt(append(header, x.end.hash[:]...), 0); err == nil {
		x.stored, x.fresh = x.end, x.fresh[:0]
	}
}

func entryOffset(line uint64) int64 { return int64(indexHeaderSize) + int64(line)*entrySize }

// backward calls visit with the entry of each of the first n lines, the last first, until it
// returns false. Lines count from 1.
func (x *index) backward(n uint64, visit func(line uint64, e entry) bool) error {
	for n = min(n, x.end.line); n > x.stored.line; n-- {
		if !visit(n, x.fresh[(n-x.stored.line-1)*entrySize:]) {
			return nil
		}
	}
	if n == 0 {
		return nil
	}
	file, err := os.Open(x.path)
	if err != nil {
		return errors.Join(errIndexDamaged, err)
	}
	defer file.Close()
	buffer, next := make([]byte, min(n, blockEntries)*entrySize), int64(-1)
	if n == x.stored.line {
		next = x.stored.offset
	}
	for n > 0 {
		block := buffer[:min(n, blockEntries)*entrySize]
		if _, err := file.ReadAt(block, entryOffset(n)-int64(len(block))); err != nil {
			return errors.Join(errIndexDamaged, err)
		}
		for at := len(block) - entrySize; at >= 0; at, n = at-entrySize, n-1 {
			e := entry(block[at : at+entrySize])
			if e.size() == 0 || e.offset() < 0 || (next >= 0 && e.offset()+e.size() != next) {
				return errIndexDamaged
			}
			if next = e.offset(); !visit(n, e) {
				return nil
			}
		}
	}
	return nil
}
