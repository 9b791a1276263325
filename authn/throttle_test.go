package authn

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestThrottleAfterTenFailuresInAMinute(t *testing.T) {
	now := time.Unix(1e9, 0)
	throttle := NewThrottle(ThrottleOptions{Now: func() time.Time { return now }})
	try := func(source, user string, result error) error {
		return throttle.Try(t.Context(), source, user, func() error { return result })
	}
	for range 10 {
		require.NoError(t, try("here", "alice", nil), "a success forgives nothing")
		require.ErrorIs(t, try("here", "alice", ErrInvalidCredentials), ErrInvalidCredentials)
		now = now.Add(time.Second)
	}
	assert.Equal(t, &ThrottledError{RetryAfter: 50 * time.Second}, try("here", " Alice", nil))
	assert.NoError(t, try("there", "alice", nil))
	assert.NoError(t, try("here", "bob", nil))
	now = now.Add(50 * time.Second)
	assert.NoError(t, try("here", "alice", nil))

	now = now.Add(time.Hour)
	broken := errors.New("disk")
	for range 20 {
		require.ErrorIs(t, try("there", "bob", broken), broken, "our own faults are not the user's")
	}
	assert.Len(t, throttle.guessers, 1, "old pairs are forgotten")
}

func TestThrottleCountsRacingTriesExactly(t *testing.T) {
	for result, want := range map[error]int32{ErrInvalidCode: 10, nil: 50} {
		throttle := NewThrottle(ThrottleOptions{Window: time.Hour})
		var checked atomic.Int32
		var wg sync.WaitGroup
		for range 50 {
			wg.Go(func() {
				_ = throttle.Try(t.Context(), "here", "alice", func() error { checked.Add(1); return result })
			})
		}
		wg.Wait()
		assert.Equal(t, want, checked.Load())
	}
}
