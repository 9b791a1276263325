package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/durable/durabletest"
)

func newWriter(t testing.TB, dir string, segmentBytes int64) *Writer {
	w, err := NewWriter(WriterOptions{Dir: dir, SegmentBytes: segmentBytes, Now: time.Now, OnCommit: func([]Meta, Position) {}})
	require.NoError(t, err)
	t.Cleanup(w.Close)
	return w
}

func add(w *Writer, request string) error {
	m := Meta{Sender: "web-01", Lab: "lab", Records: 1}
	return w.Append(m, Encode(nil, m, []byte(request)))
}

// drain returns the requests that r has not given yet.
func drain(t testing.TB, r *Reader) (requests []string) {
	defer r.Close()
	for {
		frame, err := r.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, ErrVersion) {
			return requests
		}
		require.NoError(t, err)
		request, err := frame.Request(nil)
		require.NoError(t, err)
		requests = append(requests, string(request))
	}
}

var three = []string{"first", "second", "third"}

// segment returns a segment file that holds the three requests.
func segment(t testing.TB) []byte {
	dir := t.TempDir()
	w := newWriter(t, dir, 1<<20)
	for _, request := range three {
		require.NoError(t, add(w, request))
	}
	data, err := os.ReadFile(segmentPath(dir, 1))
	require.NoError(t, err)
	return data
}

func TestAReaderFollowsAcrossSegments(t *testing.T) {
	dir := t.TempDir()
	w, r := newWriter(t, dir, 200), &Reader{Dir: dir}
	assert.Empty(t, drain(t, r))
	for i := range 10 {
		require.NoError(t, add(w, fmt.Sprint(i)))
		assert.Equal(t, []string{fmt.Sprint(i)}, drain(t, r))
	}
	assert.Len(t, drain(t, &Reader{Dir: dir}), 10)
	assert.Empty(t, drain(t, &Reader{Dir: dir, Since: time.Now()}))
}

func TestATornTailIsDroppedWhereverItIsTorn(t *testing.T) {
	whole := segment(t)
	for size := bytes.LastIndex(whole, []byte(frameMagic)); size < len(whole); size++ {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(segmentPath(dir, 1), whole[:size], 0o600))
		require.NoError(t, add(newWriter(t, dir, 1<<20), "after the restart"))
		r := &Reader{Dir: dir}
		assert.Equal(t, []string{"first", "second", "after the restart"}, drain(t, r))
		assert.Zero(t, r.Damaged)
	}
}

func TestADamagedByteCostsOneFrame(t *testing.T) {
	whole, dir := segment(t), t.TempDir()
	for at := segmentHeader; at < len(whole); at++ {
		damaged := slices.Clone(whole)
		damaged[at] ^= 0x40
		require.NoError(t, os.WriteFile(segmentPath(dir, 1), damaged, 0o600))
		got := drain(t, &Reader{Dir: dir})
		assert.Len(t, got, 2, "byte %d", at)
		assert.Subset(t, three, got)
	}
}

func TestALaterFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(segmentPath(dir, 1), bytes.Replace(segment(t), []byte(":v1"), []byte(":v2"), 1), 0o600))
	_, err := (&Reader{Dir: dir}).Next()
	require.ErrorIs(t, err, ErrVersion)
}

func TestAnAppendIsRefusedWhenAnyStepFails(t *testing.T) {
	for name, segmentBytes := range map[string]int64{"in a new segment": 1, "in an open one": 1 << 20} {
		t.Run(name, func(t *testing.T) {
			durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
				w := newWriter(t, dir, segmentBytes)
				require.NoError(t, add(w, "first"))
				return func() error { return add(w, "second") }, func(err error) {
					want := three
					if err != nil {
						want = []string{"first", "third"}
					}
					require.NoError(t, add(w, "third"))
					assert.Equal(t, want, drain(t, &Reader{Dir: dir}))
				}
			})
		})
	}
}

func TestWaitingAppendsShareASync(t *testing.T) {
	const appends = 50
	dir := t.TempDir()
	w := newWriter(t, dir, 1<<20)
	var syncs atomic.Int64
	held, release := make(chan struct{}), make(chan struct{})
	defer durable.Intercept(dir, func(step durable.Step) error {
		if step.Kind == durable.StepSync && syncs.Add(1) == 1 {
			close(held)
			<-release
		}
		return nil
	})()
	var group sync.WaitGroup
	for i := range 1 + appends {
		if group.Go(func() { assert.NoError(t, add(w, "x")) }); i == 0 {
			<-held
		}
	}
	require.Eventually(t, func() bool { return len(w.queue) == appends }, time.Minute, time.Millisecond)
	close(release)
	group.Wait()
	assert.EqualValues(t, 2, syncs.Load())
}

// FuzzReader holds that whatever a segment has become, the reader ends and makes nothing up.
func FuzzReader(f *testing.F) {
	whole := segment(f)
	f.Add(whole)
	f.Add(whole[:len(whole)-3])
	f.Add(append(slices.Clone(whole), whole...))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		require.NoError(t, os.WriteFile(segmentPath(dir, 1), data, 0o600))
		r := &Reader{Dir: dir}
		assert.Subset(t, three, drain(t, r))
		assert.LessOrEqual(t, r.Damaged, int64(len(data)))
	})
}
