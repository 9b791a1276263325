package audit

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/runtower/runtower/internal/signkey"
)

// ProblemKind says in what way a log is not whole.
type ProblemKind string

// The kinds of problem.
const (
	Edited      ProblemKind = "edited"       // the next row holds another hash for this one
	Removed     ProblemKind = "removed"      // numbers are skipped
	Reordered   ProblemKind = "reordered"    // a number comes late, or twice
	Malformed   ProblemKind = "malformed"    // a line is not a row
	Cut         ProblemKind = "cut"          // the log ends before a head
	Rewritten   ProblemKind = "rewritten"    // the row of a head has another hash
	HeadMissing ProblemKind = "head_missing" // there are rows and no signed head
	HeadInvalid ProblemKind = "head_invalid" // the signature does not hold
	Recorded    ProblemKind = "recorded"     // a row says that a mismatch was found earlier
)

// Problem is one place where a log is not whole.
type Problem struct {
	Kind ProblemKind `json:"kind"`
	// Seq and Line name the first row concerned, where they are known.
	Seq     uint64 `json:"seq,omitempty"`
	Line    uint64 `json:"line,omitempty"`
	Message string `json:"message"`
}

// Report is the result of checking a log.
type Report struct {
	OK   bool   `json:"ok"`
	Rows uint64 `json:"rows"`
	// Head is the last row, and SignedSeq the last that the signed head covers.
	Head      Head   `json:"head"`
	SignedSeq uint64 `json:"signed_seq"`
	// TornRows counts rows that a crash cut short, one at the very end included.
	TornRows int       `json:"torn_rows"`
	Problems []Problem `json:"problems"`
}

// Verify checks the whole log at path against the signed head in stateDir, and against any heads
// that were kept elsewhere, such as an export's. It writes nothing and may run beside writers.
// Tampering is told in the report; an error means that the check could not be made.
func Verify(ctx context.Context, path, stateDir string, kept ...Head) (Report, error) {
	// The size before the head tells whether a head is owed; the size after it cannot be short of it.
	before, statErr := os.Stat(path)
	key, err := signkey.Load(filepath.Join(stateDir, keyFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Report{}, err
	}
	signed, headProblem, err := readHead(filepath.Join(stateDir, headFile), key)
	if err != nil {
		return Report{}, err
	}
	if headProblem != nil && headProblem.Kind == HeadMissing && (statErr != nil || before.Size() == 0) {
		headProblem = nil
	}
	var c *chain
	var size int64
	err = withLog(path, func(log io.ReaderAt, n int64) (err error) {
		size = n
		c, err = follow(ctx, log, position{}, n, append([]Head{signed.head()}, kept...)...)
		return err
	})
	if err != nil {
		return Report{}, err
	}
	return c.report(size, signed, headProblem), nil
}

func (c *chain) report(size int64, signed position, headProblem *Problem) Report {
	report := Report{Rows: c.at.line, Head: c.at.head(), SignedSeq: signed.seq, TornRows: c.tornRows}
	if c.at.offset < size {
		report.TornRows++
	}
	report.Problems = append([]Problem{}, c.found...)
	if headProblem != nil {
		report.Problems = append(report.Problems, *headProblem)
	}
	report.Problems = append(report.Problems, c.recorded...)
	report.OK = len(report.Problems) == 0
	return report
}

// withLog calls read with the log at path and its size. A missing log is an empty one.
func withLog(path string, read func(log io.ReaderAt, size int64) error) error {
	info, err := statLog(path)
	if errors.Is(err, fs.ErrNotExist) {
		return read(strings.NewReader(""), 0)
	}
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return read(file, info.Size())
}

// statLog refuses what would swallow rows or block, such as a device or a FIFO.
func statLog(path string) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
	}
	return info, err
}
