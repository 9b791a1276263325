package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/runbundle"
)

// readLog returns the rest of a log stream, and requires it to have no gap and an end.
func readLog(t *testing.T, stream *apptest.Stream) string {
	var text strings.Builder
	for next := int64(-1); ; {
		event, ok := stream.Next()
		require.True(t, ok)
		if event.Name == "end" {
			return text.String()
		}
		var chunk controlplane.LogChunk
		require.NoError(t, json.Unmarshal([]byte(event.Data), &chunk))
		require.True(t, next < 0 || chunk.Offset == next)
		next = chunk.Next
		text.WriteString(chunk.Text)
	}
}

// The test is the orchestrator here, so that it decides where each write ends.
func TestLogStreamResumesWithoutGapOrRepeat(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	bundle := app.Bundle("by-hand")
	lock, err := bundle.Lock(runbundle.VerbSimulate)
	require.NoError(t, err)
	defer lock.Release()
	require.NoError(t, bundle.WriteManifest(runbundle.Manifest{StartedAt: time.Now()}))

	const route = "/api/runs/by-hand/log"
	stream := admin.Stream(route + "?tail=4")
	require.NoError(t, bundle.WriteFile(runbundle.RunLogPath, []byte("event: end\n\ncaf\xc3")))
	first := stream.Until("log", "")
	assert.JSONEq(t, `{"offset": 0, "next": 15, "text": "event: end\n\ncaf"}`, first.Data)
	stream.Close()

	log, err := os.OpenFile(bundle.Path(runbundle.RunLogPath), os.O_WRONLY|os.O_APPEND, 0)
	require.NoError(t, err)
	defer log.Close()
	long := strings.Repeat("€", 100_000)
	_, err = log.WriteString("\xa9\r" + long + "\nlast\n")
	require.NoError(t, err)
	stream = admin.Stream(route, "Last-Event-ID", first.ID)
	lock.Release()
	assert.Equal(t, "é\r"+long+"\nlast\n", readLog(t, stream))

	assert.Equal(t, "last\n", readLog(t, admin.Stream(route+"?tail=5")))
	assert.Equal(t, "last\n", readLog(t, admin.Stream(route+"?tail=10")))
	assert.Empty(t, readLog(t, admin.Stream(route+"?offset=99999999")))

	require.NoError(t, os.Remove(log.Name()))
	require.NoError(t, os.Symlink(app.Path("state/users.json"), log.Name()))
	admin.Get(route).Refused(http.StatusForbidden, "artifact_path_denied")
}
