package otlpgw_test

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/otlpgw"
)

const childDir = "OTLPGW_TEST_CHILD_DIR"

// noise is text that compression cannot shrink much.
func noise(bytes int) string {
	var text strings.Builder
	for text.Len() < bytes {
		text.WriteString(rand.Text())
	}
	return text.String()
}

func TestEveryAcknowledgedRecordSurvivesAKill(t *testing.T) {
	if dir := os.Getenv(childDir); dir != "" {
		fmt.Println(otlptest.OpenCA(t, dir).Start(t, otlpgw.Options{Dir: filepath.Join(dir, "spool")}).Address)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	dir := t.TempDir()
	ca, spool := otlptest.OpenCA(t, dir), filepath.Join(dir, "spool")
	config := ca.Issue(t, "a")
	var acknowledged sync.Map
	for round := range 3 {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), childDir+"="+dir)
		_, err := child.StdinPipe()
		require.NoError(t, err)
		stdout, err := child.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, child.Start())
		address, err := bufio.NewReader(stdout).ReadString('\n')
		require.NoError(t, err)

		var count atomic.Int64
		var senders sync.WaitGroup
		for i := range 6 {
			sender := otlptest.Dial(t, otlpclient.Options{Endpoint: strings.TrimSpace(address), Protocol: []string{"grpc", "http"}[i%2], TLS: config})
			senders.Go(func() {
				for body := rand.Text(); sender.Send(body) == nil; body = rand.Text() {
					acknowledged.Store(body, true)
					count.Add(1)
				}
			})
		}
		otlptest.Eventually(t, func() bool { return count.Load() > int64(100+37*round) })
		require.NoError(t, child.Process.Kill())
		require.Error(t, child.Wait())
		senders.Wait()
	}

	stored := otlptest.Bodies(t, spool)
	for _, body := range stored {
		acknowledged.Delete(body)
	}
	for body := range acknowledged.Range {
		t.Errorf("%s was acknowledged and is lost", body)
	}
	spans, err := otlpgw.Uptime(spool)
	require.NoError(t, err)
	require.Len(t, spans, 3)
	assert.NotZero(t, spans[2].To, "a killed gateway is not listening")
	assert.EqualValues(t, len(stored), ca.Start(t, otlpgw.Options{Dir: spool}).Status().Senders[0].LogRecords)
}

func TestEveryAcknowledgedRecordSurvivesAPowerCut(t *testing.T) {
	dir := t.TempDir()
	disk := durabletest.PowerLoss(t, dir)
	g := otlptest.Start(t, otlpgw.Options{Dir: filepath.Join(dir, "spool")})
	sender := g.Sender(t, "a")
	var sent []string
	for i := range 3 {
		sent = append(sent, fmt.Sprint(i))
		require.NoError(t, sender.Send(sent[i]))
		after := g.CA.Start(t, otlpgw.Options{Dir: filepath.Join(disk.Crash(), "spool")})
		assert.Equal(t, sent, otlptest.Bodies(t, after.Dir))
		assert.EqualValues(t, len(sent), after.Status().Senders[0].LogRecords)
	}
}

func requireRetryable(t *testing.T, err error) {
	t.Helper()
	failed, ok := errors.AsType[*otlpclient.Error](err)
	require.True(t, ok, "want a refusal, got %v", err)
	require.Equal(t, otlpclient.Unavailable, failed.Failure)
}

func TestAFullDiskIsRetryableAndPasses(t *testing.T) {
	for name, floor := range map[string]uint64{"at the floor": 1 << 20, "to the last byte": 0} {
		t.Run(name, func(t *testing.T) {
			dir := durabletest.SmallFS(t, 4<<20)
			g := otlptest.Start(t, otlpgw.Options{Dir: dir, MinFree: floor})
			sender, large := g.Sender(t, "a"), noise(64<<10)
			require.NoError(t, sender.Send("before"))

			free := durabletest.Fill(t, dir)
			requireRetryable(t, sender.Send(large))
			assert.False(t, g.Status().Up)

			free()
			require.NoError(t, sender.Send("after"))
			assert.True(t, g.Status().Up)
			assert.Equal(t, []string{"before", "after"}, otlptest.Bodies(t, dir))
		})
	}
}

func TestAFailingDiskIsRetryableOnBothTransports(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	p := newPoster(t, g.Address, g.CA.Issue(t, "a"))
	request := otlpclient.LogRequest(nil, "x")
	mend := durabletest.Fail(t, g.Dir, syscall.EIO, nil)
	refused := p.http("/v1/logs", protobuf, "", request)
	assert.Equal(t, 503, refused.code)
	assert.NotContains(t, string(refused.body), g.Dir)
	assert.Equal(t, "14", p.grpc("", request))
	assert.NotEmpty(t, g.Status().Problem)

	mend()
	assert.Equal(t, "0", p.grpc("", request))
	assert.Equal(t, []string{"x"}, otlptest.Bodies(t, g.Dir))
}

func TestRetentionSparesWhatARunNeeds(t *testing.T) {
	for name, o := range map[string]otlpgw.Options{"size": {MaxBytes: 16 << 10}, "age": {MaxAge: time.Hour}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var c clock
			var asked atomic.Int64
			var runEnded atomic.Bool
			runStart := time.Now()
			o.Now, o.KeepSince = c.now, func() time.Time {
				if asked.Add(1); runEnded.Load() {
					return time.Time{}
				}
				return runStart
			}
			g := otlptest.Start(t, o)
			sender := g.Sender(t, "a")
			for range 10 {
				require.NoError(t, sender.Send(noise(4<<10)))
			}
			c.advance(2 * time.Hour)
			otlptest.Eventually(t, func() bool { return asked.Load() >= 2 })
			assert.Len(t, otlptest.Bodies(t, g.Dir), 10)

			runEnded.Store(true)
			otlptest.Eventually(t, func() bool { return g.Status().SpoolBytes <= o.MaxBytes })
			assert.EqualValues(t, 10, g.Status().Senders[0].LogRecords, "counts outlive the data")
		})
	}
}

func TestTheCheckpointFitsItsSchemaAndMayBeLost(t *testing.T) {
	upstream := otlptest.Start(t, otlpgw.Options{})
	g := otlptest.Start(t, otlpgw.Options{Forward: otlpgw.Forward{Endpoint: upstream.Address, TLS: upstream.CA.Issue(t, "edge")}})
	require.NoError(t, g.Sender(t, "a", "lab").Send("x"))
	g.Stop()
	path := filepath.Join(g.Dir, "gateway.json")
	schematest.ValidFile(t, "schema/gateway.schema.json", path)

	require.NoError(t, os.WriteFile(path, []byte("{torn"), 0o600))
	assert.Equal(t, g.Status().Senders, g.CA.Start(t, otlpgw.Options{Dir: g.Dir}).Status().Senders)
}
