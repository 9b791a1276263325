package otlpclient

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/pdata/plog/plogotlp"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/proto"
)

type httpClient struct {
	base      *url.URL
	headers   map[string]string
	transport *http.Transport
}

func newHTTP(u *url.URL, o Options) Client {
	return &httpClient{base: u, headers: o.Headers, transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		TLSClientConfig:     o.TLS.Clone(),
		MaxIdleConnsPerHost: Signals,
		IdleConnTimeout:     time.Minute,
	}}
}

func (c *httpClient) Close() error {
	c.transport.CloseIdleConnections()
	return nil
}

func (c *httpClient) Export(ctx context.Context, signal Signal, request []byte) (int64, error) {
	// The transport may still read a body after an early answer.
	body := bytes.NewReader(bytes.Clone(request))
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.base.JoinPath(signal.HTTPPath()).String(), body)
	if err != nil {
		return 0, &Error{Err: err}
	}
	for name, value := range c.headers {
		req.Header.Set(name, value)
	}
	req.Header.Set("Content-Type", "application/x-protobuf")
	// No redirect is followed: the headers may be credentials.
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return 0, &Error{Err: err}
	}
	defer resp.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(resp.Body, 64<<10)) // the status has said what matters
	if resp.StatusCode/100 == 2 {
		return rejectedIn(answer), nil
	}
	return 0, httpError(resp, answer)
}

func httpError(resp *http.Response, answer []byte) *Error {
	failed := &Error{Err: fmt.Errorf("HTTP %s", resp.Status)}
	var detail status.Status
	explained := proto.Unmarshal(answer, &detail) == nil && detail.GetMessage() != ""
	if explained {
		failed.Err = fmt.Errorf("HTTP %s: %s", resp.Status, detail.GetMessage())
	}
	if seconds, err := strconv.Atoi(resp.Header.Get("Retry-After")); err == nil {
		failed.RetryAfter = time.Duration(seconds) * time.Second
	}
	switch {
	case resp.StatusCode == http.StatusRequestEntityTooLarge,
		// The Collector answers 400 to a body past its limit.
		resp.StatusCode == http.StatusBadRequest && bytes.Contains(answer, []byte("too large")):
		failed.Failure = TooLarge
	case resp.StatusCode == http.StatusBadRequest && explained:
		// A bare 400 is not OTLP's: it is what plain HTTP gets from a TLS port.
		failed.Failure = BadData
	}
	return failed
}

// rejectedIn reads partial_success, which all signals encode alike.
func rejectedIn(response []byte) int64 {
	if len(response) == 0 {
		return 0
	}
	decoded := plogotlp.NewExportResponse()
	if decoded.UnmarshalProto(response) != nil {
		return 0
	}
	return max(decoded.PartialSuccess().RejectedLogRecords(), 0)
}
