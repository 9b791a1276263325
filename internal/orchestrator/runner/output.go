package runner

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"sync"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/orchestrator/runlog"
	"github.com/runtower/runtower/runbundle"
)

// checkSpaceEvery is how many bytes a file takes between looks at the free space.
const checkSpaceEvery = 256 << 10

// outputs are the two streams of one script.
type outputs struct {
	stdout, stderr *output
	// create makes both files, empty. A stream calls it at its first byte at the latest.
	create func() error
}

func (a *action) outputs(stdout, stderr string) *outputs {
	dir := attempts.Dir(a.node.ActionID)
	out := &outputs{create: sync.OnceValue(func() error { return touch(a.Bundle, dir, stdout, stderr) })}
	stream := func(name string, mark byte) *output {
		return &output{
			action: a, create: out.create, mark: mark, path: path.Join(dir, name),
			originalPath: path.Join(attempts.QuarantineDir(a.node.ActionID, a.row.Attempt), name),
		}
	}
	out.stdout, out.stderr = stream(stdout, '|'), stream(stderr, '!')
	return out
}

func touch(b runbundle.Bundle, dir string, names ...string) error {
	if err := durable.MkdirAll(b.Path(dir), runbundle.DirPerm); err != nil {
		return err
	}
	for _, name := range names {
		file, err := durable.OpenFile(b.Path(dir, name), os.O_WRONLY|os.O_CREATE, runbundle.FilePerm)
		if err != nil {
			return err
		}
		_ = file.Close() // nothing was written
	}
	return nil
}

// close makes what was written durable.
func (o *outputs) close() error { return errors.Join(o.stdout.close(), o.stderr.close()) }

// outputFacts describe one stream in result.json.
type outputFacts struct {
	// Bytes is how much the script wrote, kept or not.
	Bytes     int64 `json:"bytes"`
	Truncated bool  `json:"truncated"`
	// Original is the run-relative path of the copy in quarantine, if there is one.
	Original string `json:"original,omitempty"`
}

// An output takes one stream through the redactor to its file and the live log.
// Its Write never fails, so that a script is not held up by a full disk.
type output struct {
	action             *action
	create             func() error
	mark               byte
	path, originalPath string

	facts          outputFacts
	redacting      io.WriteCloser
	file, original *cappedFile
	live           *runlog.Stream
	err            error
}

func (o *output) Write(p []byte) (int, error) {
	o.facts.Bytes += int64(len(p))
	if o.file == nil && o.err == nil {
		o.err = o.open()
	}
	if o.err == nil && !o.file.cut {
		_, o.err = o.redacting.Write(p)
	}
	return len(p), nil
}

func (o *output) open() (err error) {
	if err := o.create(); err != nil {
		return err
	}
	a := o.action
	if o.file, err = a.openCapped(o.path); err != nil {
		return err
	}
	o.live = a.Log.Stream(label(a.node), o.mark, a.MaxOutputBytes)
	o.file.mirror = o.live
	o.redacting = a.Redactor.Writer(o.file, o.openOriginal)
	return nil
}

// openOriginal starts the copy in quarantine with what came before the first pattern.
func (o *output) openOriginal() (_ io.Writer, err error) {
	if o.file.cut {
		return io.Discard, nil
	}
	if err := touch(o.action.Bundle, path.Dir(o.originalPath), path.Base(o.originalPath)); err != nil {
		return nil, err
	}
	if o.original, err = o.action.openCapped(o.originalPath); err != nil {
		return nil, err
	}
	o.facts.Original = o.originalPath
	_, err = io.Copy(o.original, io.NewSectionReader(o.file.file, o.file.start, o.file.size))
	return o.original, err
}

func (o *output) close() error {
	if o.file == nil {
		return o.err
	}
	if o.err == nil {
		o.err = o.redacting.Close()
	}
	o.live.Close()
	o.facts.Truncated = o.file.cut || o.err != nil
	if o.original != nil {
		o.err = errors.Join(o.err, o.original.close())
	}
	return errors.Join(o.err, o.file.close())
}

// A cappedFile keeps what is written to it until it reaches the cap or the disk its floor.
type cappedFile struct {
	file         *durable.File
	mirror       io.Writer
	start        int64 // destroy appends to the output of a cleanup that failed
	size         int64
	limit, floor int64
	nextCheck    int64
	cut          bool
}

func (r *Runner) openCapped(path string) (*cappedFile, error) {
	file, err := durable.OpenFile(r.Bundle.Path(path), os.O_RDWR|os.O_APPEND, 0)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &cappedFile{file: file, mirror: io.Discard, start: info.Size(), limit: r.MaxOutputBytes, floor: r.MinFreeBytes}, nil
}

func (f *cappedFile) Write(p []byte) (int, error) {
	if f.cut || len(p) == 0 {
		return len(p), nil
	}
	if f.size >= f.nextCheck {
		f.nextCheck = f.size + checkSpaceEvery
		if free, err := durable.Free(f.file.Name()); err == nil && free < uint64(f.floor) {
			return len(p), f.markCut("the disk is nearly full (storage.min_free_bytes)")
		}
	}
	keep := p[:min(int64(len(p)), f.limit-f.size)]
	if err := f.put(keep); err != nil || len(keep) == len(p) {
		return len(p), err
	}
	return len(p), f.markCut("that is the limit (orchestrator.max_output_bytes)")
}

func (f *cappedFile) put(p []byte) error {
	n, err := f.file.Write(p)
	f.size += int64(n)
	_, _ = f.mirror.Write(p[:n])
	return err
}

func (f *cappedFile) markCut(why string) error {
	f.cut = true
	return f.put(fmt.Appendf(nil, "\n[runtower: output truncated after %d bytes: %s]\n", f.size, why))
}

func (f *cappedFile) close() error { return errors.Join(f.file.Sync(), f.file.Close()) }
