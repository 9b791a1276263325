package otlpgw_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"crypto/tls"
	"encoding/binary"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
)

const protobuf, jsonType = "application/x-protobuf", "application/json"

// poster speaks both transports by hand, to see exactly what comes back.
type poster struct {
	t       *testing.T
	client  *http.Client
	address string
}

type answer struct {
	code   int
	header http.Header
	body   []byte
}

func newPoster(t *testing.T, address string, config *tls.Config) poster {
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}}
	t.Cleanup(client.CloseIdleConnections)
	return poster{t, client, address}
}

func (p poster) try(path string, body io.Reader, header http.Header) (answer, error) {
	request, err := http.NewRequest(http.MethodPost, "https://"+p.address+path, body)
	if err != nil {
		return answer{}, err
	}
	request.Header = header
	response, err := p.client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	maps.Copy(response.Header, response.Trailer)
	return answer{response.StatusCode, response.Header, text}, err
}

func (p poster) http(path, media, encoding string, body []byte) answer {
	a, err := p.try(path, bytes.NewReader(body), http.Header{"Content-Type": {media}, "Content-Encoding": {encoding}})
	require.NoError(p.t, err)
	return a
}

// grpc returns the call's status code.
func (p poster) grpc(encoding string, message []byte) string {
	framed := append(binary.BigEndian.AppendUint32([]byte{byte(min(len(encoding), 1))}, uint32(len(message))), message...)
	a, err := p.try(otlpclient.Logs.GRPCMethod(), bytes.NewReader(framed), http.Header{"Content-Type": {"application/grpc"}, "Grpc-Encoding": {encoding}})
	require.NoError(p.t, err)
	return a.header.Get("Grpc-Status")
}

func pack[W io.WriteCloser](t *testing.T, data []byte, open func(io.Writer) W) []byte {
	var out bytes.Buffer
	w := open(&out)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.Bytes()
}

func newZstd(w io.Writer) *zstd.Encoder {
	encoder, _ := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest))
	return encoder
}

func TestEveryCompressionOnBothTransports(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	p := newPoster(t, g.Address, g.CA.Issue(t, "a"))
	body := strings.Repeat("compress me ", 10_000)
	request := otlpclient.LogRequest(nil, body)
	rawDeflate := func(w io.Writer) *flate.Writer { f, _ := flate.NewWriter(w, 1); return f }
	sent := 0
	for encoding, forms := range map[string][][]byte{
		"gzip":            {pack(t, request, gzip.NewWriter)},
		"zstd":            {pack(t, request, newZstd)},
		"snappy":          {snappy.Encode(nil, request), pack(t, request, snappy.NewBufferedWriter)},
		"x-snappy-framed": {pack(t, request, snappy.NewBufferedWriter)},
		"zlib":            {pack(t, request, zlib.NewWriter)},
		"deflate":         {pack(t, request, zlib.NewWriter), pack(t, request, rawDeflate)},
		"lz4":             {pack(t, request, lz4.NewWriter)},
	} {
		for _, packed := range forms {
			assert.Equal(t, http.StatusOK, p.http("/v1/logs", protobuf, encoding, packed).code, encoding)
			assert.Equal(t, "0", p.grpc(encoding, packed), encoding)
			assert.Equal(t, http.StatusBadRequest, p.http("/v1/logs", protobuf, encoding, packed[:len(packed)/2]).code, "half of "+encoding)
			sent += 2
		}
	}
	stored := otlptest.Bodies(t, g.Dir)
	require.Len(t, stored, sent)
	for _, got := range stored {
		require.True(t, got == body)
	}
}

func TestJSONIsStoredAndAnsweredInJSON(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	p := newPoster(t, g.Address, g.CA.Issue(t, "a"))
	a := p.http("/v1/logs", "Application/JSON; charset=utf-8", "", []byte("\ufeff"+`{"future": 1, "resourceLogs": [{"scopeLogs": [{"logRecords": [
		{"timeUnixNano": 1, "observedTimeUnixNano": "2", "severityNumber": 9, "body": {"stringValue": "é"},
		 "traceId": "000102030405060708090A0B0C0D0e0f", "spanId": "0001020304050607"}]}]}]}`))
	assert.Equal(t, http.StatusOK, a.code)
	assert.Equal(t, jsonType, a.header.Get("Content-Type"))
	assert.JSONEq(t, "{}", string(a.body))
	assert.Equal(t, []string{"é"}, otlptest.Bodies(t, g.Dir))
}

func TestAnswersFollowTheServerRules(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	p := newPoster(t, g.Address, g.CA.Issue(t, "a"))
	bomb := pack(t, make([]byte, 64<<20+1), newZstd)
	deep := `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":` + strings.Repeat(`{"arrayValue":{"values":[`, 1000)
	for _, c := range []struct {
		name, path, media, encoding, body string
		code                              int
		grpc                              string
	}{
		{"empty", "/v1/logs", protobuf, "", "", 200, "0"},
		{"empty JSON", "/v1/traces", jsonType, "", "{}", 200, ""},
		{"bad protobuf", "/v1/logs", protobuf, "", "\x0a\x05x", 400, "3"},
		{"bad JSON", "/v1/metrics", jsonType, "", "{} {}", 400, ""},
		{"deep JSON", "/v1/logs", jsonType, "", deep, 400, ""},
		{"too large once unpacked", "/v1/logs", protobuf, "zstd", string(bomb), 413, "8"},
		{"unknown compression", "/v1/logs", protobuf, "br", "x", 415, "12"},
		{"unknown media type", "/v1/logs", "text/plain", "", "x", 415, ""},
		{"unknown path", "/v1/profiles", protobuf, "", "", 404, ""},
	} {
		a := p.http(c.path, c.media, c.encoding, []byte(c.body))
		assert.Equal(t, c.code, a.code, c.name)
		if c.grpc != "" {
			assert.Equal(t, c.grpc, p.grpc(c.encoding, []byte(c.body)), c.name)
		}
		if unmarshal := protojson.Unmarshal; c.code != http.StatusOK {
			if c.media == protobuf {
				unmarshal = proto.Unmarshal
			}
			var detail status.Status
			require.NoError(t, unmarshal(a.body, &detail), c.name)
			assert.NotEmpty(t, detail.GetMessage(), c.name)
			assert.NotEmpty(t, a.header.Get("Content-Length"), c.name)
		}
	}
	assert.Empty(t, g.Status().Senders, "nothing was stored")
}

func TestAGRPCRefusalKeepsItsPunctuation(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	a, err := newPoster(t, g.Address, g.CA.Issue(t, "a")).try("/unknown", nil, http.Header{"Content-Type": {"application/grpc"}})
	require.NoError(t, err)
	assert.Contains(t, a.header.Get("Grpc-Message"), "/v1/logs,%20/v1/metrics")
}

func TestARequestPastGRPCsUsualLimitIsTaken(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{MaxInflightBytes: 1 << 20})
	require.NoError(t, g.Sender(t, "a").Send(strings.Repeat("x", 5<<20)))
}

func TestTooManyBytesInFlightGetARetryableAnswer(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{MaxInflightBytes: 64 << 10})
	p := newPoster(t, g.Address, g.CA.Issue(t, "a"))
	request := otlpclient.LogRequest(nil, "x")

	// One request takes more than the bound, and is held at its sync.
	held, release, done := make(chan struct{}), make(chan struct{}), make(chan error)
	stop := durable.Intercept(g.Dir, func(step durable.Step) error {
		if step.Kind == durable.StepSync && strings.HasSuffix(step.Path, ".spool") {
			close(held)
			<-release
		}
		return nil
	})
	large := g.Sender(t, "b")
	go func() { done <- large.Send(strings.Repeat("x", 128<<10)) }()
	<-held
	stop()
	busy := p.http("/v1/logs", protobuf, "", request)
	assert.Equal(t, "14", p.grpc("", request))
	assert.Equal(t, http.StatusServiceUnavailable, busy.code)
	assert.NotEmpty(t, busy.header.Get("Retry-After"))

	close(release)
	require.NoError(t, <-done)
	assert.Equal(t, "0", p.grpc("", request))
}
