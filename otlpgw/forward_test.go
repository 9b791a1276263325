package otlpgw_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
)

func TestForwardingLosesNothingInAnOutageOrARestart(t *testing.T) {
	for _, protocol := range []string{"grpc", "http"} {
		t.Run(protocol, func(t *testing.T) {
			upstream := otlptest.Start(t, otlpgw.Options{})
			o := otlpgw.Options{Dir: t.TempDir(), Forward: otlpgw.Forward{Endpoint: upstream.Address, Protocol: protocol, TLS: upstream.CA.Issue(t, "edge")}}
			g := otlptest.Start(t, o)
			require.NoError(t, g.Sender(t, "a").Send("0"))
			otlptest.Eventually(t, func() bool { f := g.Status().Forward; return f.Sent == 1 && f.LagBytes == 0 })

			upstream.Stop()
			want, sender := []string{"0"}, g.Sender(t, "a")
			for i := 1; i < 20; i++ {
				want = append(want, fmt.Sprint(i))
				require.NoError(t, sender.Send(want[i]))
			}
			otlptest.Eventually(t, func() bool {
				f := g.Status().Forward
				return f.Problem != "" && f.LagBytes > 0 && f.LagSeconds > 0
			})

			g.Stop()
			g = g.CA.Start(t, o)
			upstream.CA.StartAt(t, upstream.Address, otlpgw.Options{Dir: upstream.Dir})
			otlptest.Eventually(t, func() bool {
				return *g.Status().Forward == otlpgw.ForwardStatus{Endpoint: upstream.Address, Sent: 20}
			})
			assert.Equal(t, want, otlptest.Bodies(t, upstream.Dir), "in order, and from the cursor on")
		})
	}
}

func TestForwardingDropsOnlyWhatIsRefusedForGood(t *testing.T) {
	var calls atomic.Int64
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case r.URL.Path != "/base/v1/logs" || r.Header.Get("Api-Key") != "k":
			w.WriteHeader(http.StatusNotFound)
		case calls.Add(1) == 1:
			w.WriteHeader(http.StatusUnauthorized)
		case len(body) > 1000:
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		case bytes.Contains(body, []byte("unwanted")):
			detail, _ := proto.Marshal(&status.Status{Message: "bad record"})
			w.WriteHeader(http.StatusBadRequest)
			_, _ = w.Write(detail)
		}
	}))
	defer endpoint.Close()
	g := otlptest.Start(t, otlpgw.Options{Forward: otlpgw.Forward{Endpoint: endpoint.URL + "/base", Protocol: "http", Headers: map[string]string{"Api-Key": "k"}}})
	sender := g.Sender(t, "a")

	// The endpoint takes no traces, which must not hold up the logs.
	_, err := sender.Export(t.Context(), otlpclient.Traces, []byte("\x0a\x04\x12\x02\x12\x00"))
	require.NoError(t, err)
	require.NoError(t, sender.Send(append(slices.Repeat([]string{"an ordinary record"}, 99), "unwanted")...))
	otlptest.Eventually(t, func() bool {
		f := g.Status().Forward
		return f.Sent == 99 && f.Dropped == 1 && f.Problem != ""
	})
}
