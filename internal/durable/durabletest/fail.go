// Package durabletest injects the faults that a store must survive: a failing step,
// a full disk and a power cut. It sees what the test's own process does through package durable.
package durabletest

import (
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable"
)

// Fail makes every step below dir for which match is true fail with err, until mend is
// called or the test ends. A nil match fails them all.
func Fail(t testing.TB, dir string, err error, match func(durable.Step) bool) (mend func()) {
	t.Helper()
	mend = durable.Intercept(dir, func(step durable.Step) error {
		if match == nil || match(step) {
			return err
		}
		return nil
	})
	t.Cleanup(mend)
	return mend
}

// FailEach runs one operation again and again, each time in a new directory, and fails its first
// step, then its second, and so on, until it runs through with no fault.
//
// prepare sets the directory up and returns the operation and a check. The check gets the
// operation's result once the disk works again. An operation that hides its fault fails the test.
func FailEach(t *testing.T, prepare func(t *testing.T, dir string) (op func() error, check func(err error))) {
	t.Helper()
	for n, more := int64(1), true; more; n++ {
		more = false
		t.Run(fmt.Sprintf("step %d", n), func(t *testing.T) {
			dir := t.TempDir()
			op, check := prepare(t, dir)
			var steps atomic.Int64
			var failed atomic.Pointer[durable.Step]
			mend := Fail(t, dir, syscall.EIO, func(step durable.Step) bool {
				return steps.Add(1) == n && failed.CompareAndSwap(nil, &step)
			})
			err := op()
			mend()
			if step := failed.Load(); step != nil {
				more = true
				require.Error(t, err, "the failure of %s %s went unreported", step.Kind, step.Path)
			} else {
				require.NoError(t, err)
				require.Greater(t, n, int64(1), "the operation wrote nothing through package durable")
			}
			check(err)
		})
	}
}

// Fill uses up the file system of dir, which should come from [SmallFS], until free is called.
func Fill(t testing.TB, dir string) (free func()) {
	t.Helper()
	path := filepath.Join(dir, ".ballast")
	f, err := os.Create(path)
	require.NoError(t, err)
	for block := make([]byte, 4096); err == nil; {
		_, err = f.Write(block)
	}
	require.ErrorIs(t, err, syscall.ENOSPC)
	require.NoError(t, f.Close())
	return func() { require.NoError(t, os.Remove(path)) }
}
