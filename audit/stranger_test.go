package audit_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
)

func failedLogin(address string) audit.Event {
	return audit.Event{
		Actor: audit.Actor{Username: strings.Repeat("é", 5000)}, ClientIP: address,
		Action: "auth.login", Outcome: audit.Failed, ReasonCode: "auth_invalid_credentials",
	}
}

// tally returns the events that have a row of their own, and those that summaries count.
func tally(t *testing.T, s site) (own, counted int) {
	t.Helper()
	for _, row := range s.rows(t) {
		require.Equal(t, "auth.login", row.Action)
		if count, ok := row.Target["count"].(float64); ok {
			counted += int(count)
		} else {
			own++
		}
	}
	return own, counted
}

func TestAFloodIsCountedWholeInBoundedSpace(t *testing.T) {
	s := site(t.TempDir())
	log := s.open(t, func(o *audit.Options) { o.Now = func() time.Time { return time.Unix(1e9, 0) } })
	for n := range 10_000 {
		require.NoError(t, log.AppendStranger(failedLogin(fmt.Sprintf("2001:db8::%x", n))))
	}
	require.NoError(t, log.Close())
	own, counted := tally(t, s)
	assert.Equal(t, 200, own)
	assert.Equal(t, 9_800, counted)
	assert.Less(t, len(s.read(t)), 200<<10)
}

func TestOneAddressCannotCrowdOutAnotherAndIsSummedUpEachMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := site(t.TempDir())
		log := s.open(t)
		for range 1000 {
			require.NoError(t, log.AppendStranger(failedLogin("192.0.2.1")))
		}
		require.NoError(t, log.AppendStranger(failedLogin("192.0.2.2")))
		time.Sleep(61 * time.Second) // the bubble's clock
		synctest.Wait()
		own, counted := tally(t, s)
		assert.Equal(t, 31, own)
		assert.Equal(t, 970, counted)
		assert.Equal(t, map[string]any{"192.0.2.1": 970.0}, s.rows(t)[31].Target["addresses"])
	})
}

func TestStrangersWriteNothingBelowTheFloor(t *testing.T) {
	s := site(t.TempDir())
	log := s.open(t, func(o *audit.Options) { o.MinFree = math.MaxInt64 })
	require.NoError(t, log.AppendStranger(failedLogin("192.0.2.1")))
	assert.Empty(t, s.read(t))
	require.NoError(t, log.Close())
	_, counted := tally(t, s)
	assert.Equal(t, 1, counted)
}
